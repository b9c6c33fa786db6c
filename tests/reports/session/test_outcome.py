"""Hypnosis and music sessions: outcome and report. Simulated EEG says nothing about brains."""

import json
import math
import re

import msgspec
import numpy as np
import pytest
import pyxdf
from axe_playwright_python.sync_playwright import Axe

import rtmon
from rtmon.api.reporting import summary_of
from rtmon.outputs import commands, messages
from rtmon.reports.session import report
from rtmon.reports.session.outcome import SessionOutcome, session_outcome
from rtmon.reports.session.summary import SessionSummary
from tests.helpers.live import scripted

TITLE = '<img src=x> "=1+1" ../'
RATINGS = [(10, 0), (45, 2), (60, 4), (75, 5), (100, 8), (110, 9), (125, 6)]
PHASES = [(35, "induction"), (65, "deepening"), (95, "suggestion"), (115, "return")]
PAUSE = (80, 90)


def summary(path):
    return summary_of(str(path), False, {})


def recorded(path, topic):
    """By the reference reader."""
    (stream,), _ = pyxdf.load_xdf(path, select_streams=[{"name": f"rtmon.{topic}"}])
    return [json.loads(row[0]) for row in stream["time_series"]]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("hypnosis") / "h.xdf"
    script = [(time, commands.Rate({"depth": value})) for time, value in RATINGS]
    script += [(time, commands.Mark(text)) for time, text in PHASES]
    script += [(PAUSE[0], commands.Pause()), (PAUSE[1], commands.Resume())]
    script = sorted(((128 * time, command) for time, command in script), key=lambda each: each[0])
    options = {"rate": 128, "channels": ["F3", "F4", "C3", "C4", "O1", "O2"], "speed": math.inf}
    options |= {"baseline": 30, "hop": 0.5, "models": ["hypnosis"], "record": path}
    source = "sim:hypnosis-theta?baseline=30&duration=130"
    scripted(source, script, protocol="hypnosis-deepening", **options).go([])
    return path


@pytest.fixture(scope="module")
def written(recording):
    page = recording.with_suffix(".html")
    return rtmon.report(recording, page, title=TITLE).outcomes[0], page


@pytest.fixture(scope="module")
def facts(recording):
    return summary(recording).facts


def made_up(facts, models, events):
    """A summary with no protocol, from (seconds, topic, fields), and a baseline of 30 s."""
    facts = msgspec.structs.replace(facts, protocol=None, models=models)
    timeline = rtmon.Timeline(30)
    for time, topic, fields in sorted(events, key=lambda event: event[0]):
        timeline.take(fields | {"topic": topic, "time": time})
    found = SessionSummary("made up", facts, timeline, conceal=False)
    good = dict.fromkeys(facts.channels, "ok")
    end = max(time for time, _, _ in events)
    quality = [
        (t, "quality", {"channels": good, "baseline_left": max(0, 30 - t), "baseline_waiting": 0})
        for t in range(1, end + 1)
    ]
    stop = (end, "status", {"code": "stopped", "level": "info", "text": "", "lost": 0})
    for time, topic, fields in sorted([*quality, *events, stop], key=lambda event: event[0]):
        place = {"topic": topic, "seq": 0, "sample": 128 * time, "time": time, "lsl_time": 0}
        found.take(msgspec.convert(fields | place, messages.BODIES[topic.partition(".")[0]]))
    return found


def estimates(name, values, evidence="validated"):
    rest = dict.fromkeys(("label", "probabilities", "reason", "marker")) | {"evidence": evidence}
    return [(t, f"estimate.{name}", rest | {"value": value}) for t, value in enumerate(values, 1)]


def rating(time, **values):
    return time, "control", {"command": "rating", "arguments": {"values": values}}


@pytest.fixture
def page_of(tmp_path, read_page):
    def make(*summaries):
        report.write_report(summaries, tmp_path / "out.html")
        return read_page(tmp_path / "out.html")

    return make


def test_the_outcome_is_that_of_the_recorded_messages(recording, written):
    outcome = written[0]
    bodies = recorded(recording, "estimate.hypnosis")
    times, values = np.array([(m["time"], m["value"]) for m in bodies if m["value"] is not None]).T
    assert outcome.ratings == RATINGS
    assert (outcome.mean_rating, outcome.top_rating) == (pytest.approx(34 / 7, abs=1e-4), 9)
    assert (outcome.depth_model, outcome.depth_evidence) == ("hypnosis", "transferred")
    counted = (times <= PAUSE[0]) | (times > PAUSE[1])
    assert outcome.mean_depth == pytest.approx(values[counted].mean(), abs=1e-4)
    # The model's first estimate is nearly all made of "no change since the baseline".
    assert outcome.baseline_depth == pytest.approx(values[0], abs=0.15)
    assert outcome.depth_change == pytest.approx(values[counted].mean() - values[0], abs=0.15)
    pairs = [(v, values[(times > t - 20) & (times <= t)].mean()) for t, v in RATINGS[1:]]
    np.testing.assert_allclose(outcome.pairs, pairs, atol=0.006)
    assert outcome.agreement == pytest.approx(np.corrcoef(np.transpose(pairs))[0, 1], abs=1e-4)
    assert (outcome.signal, outcome.signal_unit) == ("Hypnosis depth (quick)", "points")
    training = [m for m in recorded(recording, "feedback") if m["state"] == "training"]
    trained = np.mean([rule["value"] for m in training for rule in m["rules"].values()])
    assert outcome.signal_change == pytest.approx(trained - outcome.baseline_depth, abs=1e-3)
    assert outcome.reward_rate == pytest.approx(training[-1]["reward_rate"], abs=1e-4)
    assert (outcome.seconds, outcome.simulated, outcome.complete) == (130, True, True)
    assert msgspec.json.decode(msgspec.json.encode(outcome), type=SessionOutcome) == outcome


def test_the_report_opens_with_depth_in_the_operators_words(written, read_page):
    page = read_page(written[1])
    shown, _, details = page.text.partition("Technical details")
    assert shown.startswith(TITLE)
    titles = (
        "depth since the baseline",
        "Spectrogram",
        "Muscle tension",
        "By phase",
        "Signal qual",
    )
    order = [shown.index(text) for text in titles]
    assert order == sorted(order)
    assert "not on this person with this headset" in shown
    assert "of which 0:10 paused" in shown
    assert re.search(
        r"Deepening 1:05 0:30 \S+, [a-z ]+ 5 Suggestion 1:35 0:20 \S+, [a-z ]+ 8, 9", shown
    )
    assert {"range of rest", "rating", *(name for _, name in PHASES)} <= set(page.drawn)
    assert not re.search(r"(?i)dwell|fold\.|z\.p|CRED|cut short|before its protocol", shown)
    assert "open-ended training" in details


@pytest.mark.parametrize("share", [0.5, 0.1])
def test_a_recording_that_was_cut_short_says_so(recording, tmp_path, read_page, share):
    whole = recording.read_bytes()
    meta = whole.index(b'{"topic":"meta"') + 20_000
    cut = tmp_path / "cut.xdf"
    cut.write_bytes(whole[: meta + int(share * (len(whole) - meta))] + bytes(4096))
    [outcome] = rtmon.report(cut, tmp_path / "cut.html").outcomes
    assert not outcome.complete
    assert "as after a crash or a power cut" in read_page(tmp_path / "cut.html").text


def test_two_sessions_give_their_course(recording, written, page_of):
    outcome = written[0]
    page = page_of(summary(recording), summary(recording))
    course = page.text.partition("The course of hypnosis")[2].partition("Rated depth")[0]
    row = f"7 4.9 9 {outcome.mean_depth:.1f} {outcome.depth_change:+.1f}"
    assert course.count(row) == 2
    assert "–" not in course
    assert "over 12 ratings" in page.text


def test_a_personal_model_leads_and_its_baseline_is_measured(facts, page_of):
    depth = {"scale": "depth", "hop": 1}
    events = estimates("hypnosis", [5] * 90) + estimates("mine", [2] * 30 + [6] * 60, "transferred")
    events += [rating(70, depth=7), rating(80, depth=5)]
    found = made_up(facts, {"hypnosis": depth, "mine": depth | {"person": "c7"}}, events)
    outcome = session_outcome(found)
    assert (outcome.depth_model, outcome.baseline_depth, outcome.depth_change) == ("mine", 2, 4)
    assert (outcome.pairs, outcome.agreement, outcome.signal) == ([(7, 6), (5, 6)], None, None)
    text = page_of(found).text
    assert "not on this person with this headset" in text
    assert "Too few ratings" in text and "r =" not in text
    found.depth_model = "hypnosis"
    assert session_outcome(found).mean_depth == 5


@pytest.mark.slow
def test_ratings_without_a_model_and_many_of_them(facts, page_of):
    events = [rating(5804 + 5 * time, depth=time % 11 / 1.1) for time in range(300)]
    assert "No model of depth ran" in page_of(made_up(facts, {}, events[:2])).text
    events += estimates("m", np.linspace(0, 10, 7300).tolist())
    outcome = session_outcome(made_up(facts, {"m": {"scale": "depth"}}, events))
    assert (len(outcome.ratings), outcome.ratings[-1][0]) == (50, 7299)
    assert len(msgspec.json.encode(outcome)) < 2000


def test_a_valence_calibration_lists_whole_rated_excerpts(facts, page_of):
    marks = {40: "music 1", 60: "music end", 70: "music 2", 80: "music 3", 95: "music end"}
    marks |= {100: "music 4", 115: "music end"}
    events = [(time, "marker", {"text": text}) for time, text in marks.items()]
    events += [rating(62, valence=0.5, arousal=-1), rating(97, valence=-0.25, arousal=0.1)]
    events += estimates("valence-index", [1.0] * 65 + [-2.0] * 55, "literature")
    text = page_of(made_up(facts, {"valence-index": {"hop": 1}}, events)).text
    assert "Estimate 1 0:40 0:20 +0.50 −1.00 +1.00 3 1:20 0:15 −0.25 +0.10 −2.00 Valence" in text
    assert "2 others are left out" in text


def test_repeated_notices_do_not_bury_markers(facts, page_of):
    gap = {"code": "gap", "level": "warning", "lost": 1}
    events = [(t, "status", gap | {"text": f"Lost {t} samples."}) for t in range(1, 301)]
    text = page_of(made_up(facts, {}, [*events, (250, "marker", {"text": "sighed"})])).text
    assert "Lost 1 samples. And 299 more like it, until 5:00." in text
    assert text.count("Lost ") == 1
    assert "4:10 marker sighed" in text


@pytest.mark.slow
def test_the_pages_are_accessible_and_fit_a_sheet(recording, written, page_of, tmp_path, browser):
    page_of(summary(recording), summary(recording))
    page = browser.new_page(viewport={"width": 688, "height": 1000})  # A4, less its margins
    page.emulate_media(media="print")
    for path in (written[1], tmp_path / "out.html"):
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert [found["id"] for found in Axe().run(page).response["violations"]] in ([], ["region"])
        assert not page.evaluate(
            "[...document.querySelectorAll('table')]"
            ".filter(table => table.offsetWidth > table.parentElement.offsetWidth + 1).length"
        )
    page.close()
