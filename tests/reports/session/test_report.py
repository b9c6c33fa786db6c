"""`rtmon report`, on real runs of simulated EEG, which says nothing about brains."""

import json
import re
import tracemalloc
from pathlib import Path

import msgspec
import numpy as np
import pytest
import pyxdf

from rtmon import Timeline
from rtmon.api.reporting import summary_of
from rtmon.config.setup import AnalysisSetup
from rtmon.errors import UserError
from rtmon.feedback.protocol import Block, Protocol, Rule
from rtmon.outputs import commands
from rtmon.outputs.messages import (
    ControlMessage,
    EstimateMessage,
    MarkerMessage,
    QualityMessage,
    StatusMessage,
)
from rtmon.reports.session import learning
from rtmon.reports.session.report import write_report
from rtmon.reports.session.summary import SessionSummary
from tests.helpers.live import scripted

MARKUP = "<script>x</script>$^$"
OPTIONS = {"rate": 128, "channels": ("Fp1", "F3", "F4", "O1", "O2")}
ALPHA = Rule(feature="power.alpha.O?", name="alpha", rate=0.6)


def record(path, *, rule=ALPHA, script=(), sham=None, seed=0, source=None, options=OPTIONS):
    """A baseline of 20 s and three training blocks of 20 s, with rests of 5 s."""
    blocks = (Block("baseline", 20), Block("training", 20, f"Go {MARKUP}"), Block("rest", 5))
    setup = AnalysisSetup(
        window=1.0, baseline=20.0, hop=0.25, models=("valence-index",) if rule else ()
    )
    if rule:
        setup = setup.following(Protocol(name="mine", blocks=blocks, repeat=3, rewards=(rule,)))
    if sham is not None:
        options = options | {"sham": "sim:rest?duration=40&person=4", "sham_chance": sham}
    source = source or f"sim:rest?duration=130&blinks=6&seed={seed}"
    scripted(source, [(128 * t, c) for t, c in script], setup, record=path, **options).go([])
    return path


def summary(path, *, reveal=False):
    return summary_of(str(path), reveal, {})


def messages(path, topic):
    """By the reference reader."""
    streams, _ = pyxdf.load_xdf(str(path), select_streams=[{"name": f"rtmon.{topic}"}])
    return [json.loads(row[0]) for row in streams[0]["time_series"]]


@pytest.fixture
def page_of(tmp_path, read_page):
    def make(*paths, reveal=False):
        write_report([summary(path, reveal=reveal) for path in paths], tmp_path / "out.html")
        return read_page(tmp_path / "out.html")

    return make


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    script = [
        (25, commands.Mark(MARKUP)),
        (30, commands.Pause()),
        (34, commands.Resume()),
        (50, commands.Rate({MARKUP: 0.5})),
    ]
    return record(tmp_path_factory.mktemp("session") / "a&amp;b.xdf", script=script)


@pytest.mark.slow
def test_the_command_writes_a_page_in_which_markup_is_text(rtmon, session, tmp_path, read_page):
    rtmon("report", session, cwd=tmp_path)
    page = read_page(tmp_path / "a&amp;b.html")
    for said in ("a&amp;b.xdf", f"marker {MARKUP}", f"Go {MARKUP}", f"{MARKUP} 0.5", "pause"):
        assert said in page.text
    assert "Simulated EEG" in page.text
    assert "cannot show learning" in page.text
    assert "a published method that nothing here has validated" in page.text
    assert "breaks off" not in page.text
    counts = zip("1234567", (2, 5, 5, 5, 3, 2, 1), strict=True)
    items = [domain + letter for domain, count in counts for letter in "abcde"[:count]]
    assert re.findall(r"<td>(\d[a-e])<", page.source) == items


def test_the_numbers_are_those_of_the_recorded_messages(session):
    found, feedback = summary(session), messages(session, "feedback")
    (signal,) = learning.signals_of(found)
    training = [segment for segment in found.segments if segment.kind == "training"]
    assert [segment.hops * found.hop for segment in training] == [20, 20, 20]
    for segment in training:
        own = [m for m in feedback if (m["state"], m["block"]) == ("training", segment.block)]
        values = [m["rules"]["alpha"]["value"] for m in own if m["rules"]]
        assert learning.reward_share([segment]) == own[-1]["reward_rate"]
        assert signal.mean(segment) == pytest.approx(np.mean(values))
        assert segment.signals["alpha"].sd == pytest.approx(np.std(values))
    before, after = (
        np.mean([m["rules"]["alpha"]["value"] for m in feedback if m["state"] == s and m["rules"]])
        for s in ("baseline", "training")
    )
    assert signal.against_baseline.replace("−", "-") == f"{after / before - 1:+.0%}"
    states = [m["channels"]["Fp1"] for m in messages(session, "quality")]
    expected = states.count("ok") / (len(states) - states.count("warm-up"))
    assert found.shares()[0, 0] == pytest.approx(expected)
    assert expected < 1


@pytest.mark.slow
def test_band_power_is_read_from_the_recorded_features(session, page_of):
    (stream,), _ = pyxdf.load_xdf(str(session), select_streams=[{"name": "Features"}])
    labels = [one["label"][0] for one in stream["info"]["desc"][0]["channels"][0]["channel"]]
    alpha = stream["time_series"][:, [label.startswith("power.alpha.") for label in labels]]
    known = np.isfinite(alpha).any(axis=1)
    found = summary(session)
    means = found.power.points()[1][:, list(found.bands).index("alpha")]
    np.testing.assert_allclose(means[known], np.nanmedian(alpha[known], axis=1))
    assert np.isnan(means[~known]).all()
    assert not found.missed
    assert "Band power" in page_of(session).text


@pytest.mark.slow
def test_a_blinded_page_has_nothing_that_the_screen_lacked(tmp_path, page_of):
    pages = {}
    for arm, chance in (("real", 0), ("sham", 1)):
        (tmp_path / arm).mkdir()
        path = record(tmp_path / arm / "p.xdf", sham=chance)
        hidden = summary(path)
        assert not any([*hidden.signals.values(), hidden.power, hidden.arm])
        assert not any(course.values for course in hidden.estimates.values())
        assert not any(segment.signals for segment in hidden.segments)
        pages[arm], revealed = page_of(path), page_of(path, reveal=True)
        assert f"Unblinded: the feedback was {arm}" in revealed.text
        assert "Alpha at O1 and O2 averaged" in revealed.text
        assert "Band power" in revealed.text
        assert ("threshold" in revealed.drawn) == (arm == "real")
    real, sham = (re.sub(r"[\d.]+", "0", page.text) for page in pages.values())
    assert real == sham
    assert "Blinded" in real
    assert "averaged" not in real


@pytest.mark.slow
def test_only_like_signals_are_joined_across_recordings(session, tmp_path, page_of):
    again = record(tmp_path / "again.xdf", seed=1)
    scored = Rule(feature="power.alpha.O?", name="alpha", z=0)
    days = [record(tmp_path / f"z{seed}.xdf", rule=scored, seed=seed) for seed in (1, 2)]
    (series,) = learning.comparable([summary(path) for path in (session, *days, again)])
    assert series.numbers == [1, 4]
    text = page_of(*days, session, again).text
    assert "does not compare across days" in text
    assert text.count("from session to session") == 1


def test_blocks_are_compared_with_their_own_baseline(tmp_path, page_of):
    path = record(tmp_path / "r.xdf", script=[(55, commands.RestartBaseline())])
    found = summary(path)
    assert learning.block_names(found)[3:6] == [
        "Training 2",
        "New baseline",
        "Training 2, continued",
    ]
    (signal,) = learning.signals_of(found)
    assert signal.baseline == signal.mean(found.segments[4]) != signal.mean(found.segments[0])
    assert "The baseline was restarted" in page_of(path).text


@pytest.mark.parametrize("share", [0.6, 0.2])
def test_a_killed_run(session, tmp_path, page_of, share):
    whole = session.read_bytes()
    (tmp_path / "cut.xdf").write_bytes(whole[: int(share * len(whole))])
    text = page_of(tmp_path / "cut.xdf").text
    assert "breaks off" in text or "default analysis" in text
    assert "Signal quality" in text


def test_another_file_and_a_run_without_a_protocol(tmp_path, page_of):
    samples = np.random.default_rng(0).normal(0, 10, (128 * 30, 2))
    samples[128 * 15 :, 1] = 0
    table = np.column_stack([np.arange(len(samples)) / 128, samples])
    np.savetxt(tmp_path / "e.csv", table, delimiter=",", header="time,left,<img>", comments="")
    run = record(tmp_path / "e.xdf", rule=None, source=str(tmp_path / "e.csv"), options={})
    for path in (tmp_path / "e.csv", run):
        page = page_of(path)
        assert "Usable for under 80% of the time: <img>" in page.text
        assert "<img>" in page.drawn
        assert ("default analysis" in page.text) == (path != run)
        assert "Simulated" not in page.text
        assert "CRED-nf" not in page.text


def test_only_a_report_is_overwritten(rtmon, session, tmp_path):
    before = session.read_bytes()
    assert "not an rtmon report" in rtmon("report", session, "-o", session, status=2).stderr
    assert session.read_bytes() == before
    with pytest.raises(UserError, match="live source"):
        summary("lsl:")
    with pytest.raises(UserError, match="absent"):
        summary(tmp_path / "absent.xdf")


def test_memory_does_not_grow_with_the_recording(session):
    facts = summary(session).facts
    found, states = (
        SessionSummary("long", facts, Timeline(0), conceal=False),
        dict.fromkeys(facts.channels, "ok"),
    )
    sizes = []
    tracemalloc.start()
    for second in range(4000):
        when = {"seq": second, "sample": 128 * second, "time": float(second), "lsl_time": 0.0}
        progress = {"baseline_left": 0, "baseline_waiting": 0}
        found.take(QualityMessage(topic="quality", channels=states, **progress, **when))
        found.take(MarkerMessage(topic="marker", text=f"m{second}", **when))
        if second in (1000, 3999):
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 20_000
    assert found.logs["marker"].count == 4000


def test_repaired_counts_as_usable_and_excluded_does_not(session, tmp_path, read_page):
    facts = summary(session).facts
    found = SessionSummary("shares", facts, Timeline(0), conceal=False)
    states = ["ok"] * 5 + ["repaired"] * 3 + ["excluded", "artefact"]
    for seq, state in enumerate(states):
        when = {"seq": seq, "sample": 128 * seq, "time": float(seq), "lsl_time": 0.0}
        progress = {"baseline_left": 0, "baseline_waiting": 0}
        channels = dict.fromkeys(facts.channels, "ok") | {"O2": state}
        found.take(QualityMessage(topic="quality", channels=channels, **progress, **when))
        estimate = {
            "topic": "estimate.m",
            "model": "m",
            "value": 1.0 if seq < 8 else None,
            "label": None,
            "probabilities": None,
            "reason": None,
            "marker": None,
            "evidence": "literature",
            "repaired": 0.4 * (state == "repaired"),
            "missing": ["O2"] * (seq < 2),
        }
        found.take(msgspec.convert(estimate | when, EstimateMessage))
    write_report([found], tmp_path / "out.html")
    text = " ".join(read_page(tmp_path / "out.html").text.split())
    assert "ok repaired artefact excluded unusable in all" in text
    assert "O2 50% 30% 10% 10% 20%" in text
    assert "repair was on" in text
    assert "15% of its input was repaired" in text
    assert "without O2 for 25% of its values" in text


def test_a_recording_from_before_repair(page_of):
    text = page_of(Path(__file__).parents[2] / "released/7477714/recording.xdf").text
    assert "repair was off" in text
    assert "repaired" not in text


def _at(kind, topic, time, **fields):
    return kind(topic=topic, seq=0, sample=128 * time, time=time, lsl_time=0.0, **fields)


@pytest.mark.slow
def test_warnings_about_the_eyes_are_marked_and_named(session, tmp_path, read_page):
    found = summary(session)
    for time, level in ((30, "warning"), (45, "info"), (70, "warning")):
        text = f"Opened {MARKUP}." if level == "warning" else "Back."
        found.take(_at(StatusMessage, "status", time, code="eyes", level=level, text=text, lost=0))
    assert found.eyes.spans(found.seconds) == [(30, 45), (70, found.seconds)]
    write_report([found], tmp_path / "marked.html")
    write_report([summary(session)], tmp_path / "plain.html")
    marked, plain = (read_page(tmp_path / f"{name}.html") for name in ("marked", "plain"))
    assert f"0:30–0:45, 1:10–1:35: Opened {MARKUP}." in marked.text
    assert "#e0a100" in marked.source and "#e0a100" not in plain.source
    assert "Amber marks" in marked.text and "Amber marks" not in plain.text


def test_an_interval_is_drawn_and_evidence_has_its_tone(session, tmp_path, read_page):
    found = summary(session)
    rest = {"value": 5.0, "label": None, "probabilities": None, "reason": None, "marker": None}
    for time in range(20, 40):
        for evidence, interval in (("transferred", (2.0, 9.0)), ("confounded", None)):
            fields = rest | {"evidence": evidence, "interval": interval}
            found.take(_at(EstimateMessage, f"estimate.{evidence}", time, **fields))
    assert found.estimates["transferred"].intervals.points()[1][0].tolist() == [2, 9]
    write_report([found], tmp_path / "out.html")
    page = read_page(tmp_path / "out.html")
    assert page.drawn.count("80% interval") == 1
    assert 'tag unsure">validated elsewhere' in page.source
    assert 'tag bad">its design cannot' in page.source


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "adaptive", "words"),
    [
        (10, False, "above a fixed threshold of 7, which the operator chose before training"),
        (50, True, "of the time. At 0:50 the operator changed that to a fixed threshold of 7."),
    ],
)
def test_a_threshold_that_was_fixed_is_called_fixed(
    session, tmp_path, read_page, time, adaptive, words
):
    found, arguments = summary(session), {"value": 7.0, "rate": None, "rule": None}
    found.take(_at(ControlMessage, "control", time, command="threshold", arguments=arguments))
    write_report([found], tmp_path / "out.html")
    text = read_page(tmp_path / "out.html").text
    assert text.count(words) == 2  # beside the plot, and in the checklist
    assert ("adaptive" in text) == adaptive
