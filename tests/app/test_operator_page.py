"""The operator's page in each stage of a session, in Chromium, on simulated EEG."""

import re
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.depth import recordings
from rtmon import Monitor, Subscriber
from rtmon.app.session_feed import TOPICS
from tests.helpers.live_view import EPOC, NAME, assert_usable, serving, session, tone
from tests.helpers.wire import free_endpoint

# The share of a row across the spectrogram that is painted.
OPAQUE_BELOW = """(canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0.8 * canvas.height, canvas.width, 1);
  return data.filter((value, i) => i % 4 === 3 && value === 255).length / canvas.width;
}"""


@contextmanager
def waiting_run(endpoint, **options):
    """The address of a monitor's dashboard, and a list that afterwards holds its events."""
    heard = []
    options |= {
        "wait": True,
        "zmq": endpoint,
        "control": free_endpoint(),
        "speed": 2,
        "channels": EPOC,
    }
    with (
        Subscriber(endpoint, topics=TOPICS) as subscriber,
        Subscriber(endpoint, topics=["marker", "control"]) as witness,
        serving(subscriber) as address,
        # The simulator marks the end of its own baseline, so that must not come in a slow test.
        Monitor("sim:rest?blinks=0&baseline=2900&duration=3000", **options),
    ):
        yield address, heard
        while not heard or heard[-1].get("command") != "stop":
            heard.append(witness.receive(90))


def notes(heard):
    """The markers' texts and the ratings' values, in order."""
    found = [message.get("text") or message["arguments"].get("values") for message in heard]
    return [each for each in found if each]


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


@pytest.mark.slow
def test_a_hypnosis_session_by_keyboard(visit_session, endpoint, tmp_path):
    record = session("hypnosis", "connecting", depth_model="hypnosis")
    options = {"protocol": "hypnosis-deepening", "models": ["hypnosis"], "baseline": 10}
    with waiting_run(endpoint, record=tmp_path / "a.xdf", **options) as (address, heard):
        page = visit_session(address, record)
        keys, recording = page.keyboard, page.get_by_role("timer", name="Recording")
        expect(page.get_by_role("heading", name="Connecting to the headset")).to_be_visible()
        expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
        expect(page.get_by_text("Simulated EEG", exact=True)).to_be_visible()
        assert_usable(page)

        record["state"] = "fitting"
        expect(page.get_by_role("heading", name="Fit the headset")).to_be_focused()
        expect(page.locator("#verdict")).to_contain_text("Start when you are both ready")
        expect(recording).to_have_text("Not recording")
        assert_usable(page)
        with page.expect_popup() as opened:
            button(page, "Participant's window").press("Enter")
        expect(page.locator("#fit-panel")).to_contain_text("The sound is off")
        button(opened.value, "Turn sound on").press("Enter")
        expect(page.locator("#fit-panel .participant-state")).to_be_empty()
        opened.value.close()
        keys.press("7")  # Nothing is counted yet.
        button(page, "Start").press("Enter")

        record["state"] = "recording"
        expect(recording).to_have_text(re.compile(r"Recording \d:\d\d"))
        expect(page.locator("#depth-verdict")).to_have_text("No clear change")
        expect(page.locator("#change")).to_contain_text("Rest alone gives ±")
        expect(page.locator("#muscle")).to_contain_text("dB")
        expect(page.locator("#block-left")).to_contain_text("so far")
        events = page.get_by_role("list", name="Events").get_by_role("listitem")
        presses = {"i": "induction", "3": "rated 3", "d": "deepening", "t": "rated 10"}
        for key, said in (presses | {"s": "suggestion", "1": "rated 1"}).items():
            keys.press(key)
            expect(events.filter(has_text=re.compile(f"{said}$"))).to_have_count(1)
        page.get_by_label("Marker text").focus()
        keys.type("r 5 dis\n")
        expect(events.filter(has_text="r 5 dis")).to_have_count(1)
        keys.press("r")
        expect(button(page, "Return")).to_have_attribute("aria-pressed", "true")
        page.evaluate("""() => [..."10"].forEach((key) =>
            document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true })))""")
        expect(page.locator("#rated")).to_contain_text("Last rated 10")
        assert_usable(page)

        button(page, "Stop").press("Enter")
        keys.press("9")  # not while a question is open
        button(page, "Stop the session").press("Enter")
        expect(page.get_by_role("heading", name="The session has ended")).to_be_focused()
        record["state"], record["links"]["report"] = "finished", "/sessions/12/report"
        report = page.get_by_role("link", name="Open the report")
        expect(report).to_have_attribute("href", "/sessions/12/report")
        expect(recording).to_have_text("Not recording")
        assert_usable(page)
    depths = [note["depth"] for note in notes(heard) if isinstance(note, dict)]
    assert depths == [3, 10, 1, 10]
    markers = [note for note in notes(heard) if isinstance(note, str)]
    assert markers[-5:] == ["induction", "deepening", "suggestion", "r 5 dis", "return"]


@pytest.mark.slow
def test_a_valence_calibration_survives_a_reload_and_ends_its_run(visit_session, endpoint):
    record = session("valence", music=[f"/media/{number}" for number in range(3)])
    media = [tone(440, 1), b"no music", tone(660, 1)]
    with waiting_run(endpoint, models=[], baseline=14) as (address, heard):
        page = visit_session(address, record, media=media)
        expect(page.locator("#music-plan")).to_contain_text(re.compile("2 excerpts.*cannot play 1"))
        button(page, "Start").click()
        expect(button(page, "Save rating")).to_be_visible()
        page.reload()
        for number, answers in enumerate([("Pleasant", "Very calm"), ("Unpleasant", "Excited")]):
            expect(page.locator("#music-count")).to_have_text(f"Excerpt {number + 1} of 2")
            for answer in answers:
                page.get_by_role("radio", name=answer, exact=True).check()
            assert_usable(page)
            button(page, "Save rating").click()
        expect(page.get_by_role("heading", name="The session has ended")).to_be_visible()
    first = next(message for message in heard if message.get("text") == "music 1")
    assert first["time"] > 14
    assert notes(heard)[-6:] == [
        *("music 1", "music end", {"valence": 0.5, "arousal": -1}),
        *("music 2", "music end", {"valence": -0.5, "arousal": 0.5}),
    ]


@pytest.mark.slow
def test_excerpts_and_smoothing_against_worked_examples(scripted, visit):
    page = visit(scripted[1])

    def call(module, name, *arguments):
        return page.evaluate(
            f"async (a) => (await import('/live/{module}.js')).{name}(...a)", arguments
        )

    def excerpts(plan):
        return sorted((each["url"], each["start"], each["seconds"]) for each in plan)

    few = call("excerpts", "planOf", [["a", 150], ["b", 70], ["c", None]], 1)
    assert excerpts(few) == [("a", 0, 60), ("a", 60, 60), ("a", 120, 30), ("b", 0, 60)]
    long = [["a", 3600], ["b", 3600]]
    plan = call("excerpts", "planOf", long, 1)
    assert excerpts(plan) == [(url, 60 * n, 60) for url in "ab" for n in range(6)]
    assert plan == call("excerpts", "planOf", long, 1) != call("excerpts", "planOf", long, 2)


def test_trouble_is_said_in_plain_words(scripted, visit_session):
    run, address = scripted
    run.begin()
    record = session("neurofeedback")
    page = visit_session(address, record)
    recording = page.get_by_role("timer", name="Recording")
    expect(recording).to_have_text("Recording 1:05")
    for reason, words in {
        "dwell": "On target, but not yet for long enough",
        "inhibit: z.power.beta": "Held back by Muscle tension at T7 and T8",
        f"flat: {', '.join(EPOC)}": f"No signal at {', '.join(EPOC)}",
    }.items():
        run.feedback["reason"] = reason
        expect(page.locator("#why")).to_have_text(words)
    assert page.locator("#why").evaluate("(e) => e.scrollHeight <= e.clientHeight")
    assert not re.search(r"dwell|z\.p|wPLI|\bhop\b", page.locator("body").inner_text())

    run.send("marker", text="eyes closed")
    for number in range(40):
        run.send("status", code="gap", level="warning", text=f"Lost {number}.", lost=1)
    expect(page.locator("#events")).to_contain_text("39 earlier")
    expect(page.locator("#events > li")).to_have_count(2)
    expect(page.get_by_text("eyes closed")).to_be_in_viewport()

    run.send("status", code="recording", level="error", text="The disk is full.", lost=0)
    run.quality["recorded"] = None
    expect(page.get_by_role("alert")).to_have_text("The recording is failing. The disk is full.")
    expect(recording).to_have_text("Not recording")
    assert_usable(page)
    run.quality["recorded"] = 70
    expect(page.get_by_role("alert")).to_be_empty()

    record["state"] = "interrupted"
    expect(page.get_by_role("heading", name="The session was interrupted")).to_be_visible()
    record |= {"id": 13, "state": "failed", "error": "No <b>headset</b> answers."}
    expect(page.get_by_text("No <b>headset</b> answers.")).to_be_visible()
    button(page, "Back").click()
    page.wait_for_url("**/icon.svg")


@pytest.mark.slow
def test_a_map_of_an_epoc_is_painted_at_the_vertex(scripted, visit):
    run, address = scripted
    run.begin()
    colour = visit(address).evaluate(
        """async (channels) => {
          const maps = { power: { alpha: channels.map(() => 10) } };
          const link = { meta: { channels, bands: { alpha: [8, 13] } }, fresh: () => maps };
          const { topomaps } = await import("/live/topomaps.js");
          for (const id of ["panels", "details"]) document.getElementById(id).hidden = false;
          topomaps(link)();
          const canvas = document.querySelector("#topomaps canvas");
          const middle = [canvas.width / 2, canvas.height / 2, 1, 1];
          return [...canvas.getContext("2d").getImageData(...middle).data];
        }""",
        EPOC,
    )
    assert colour == [54, 164, 160, 255]  # the middle of the scale, since all are equal


@pytest.mark.slow
def test_a_nap_replaces_the_verdict_and_shows_in_the_spectrogram(visit, data, endpoint, tmp_path):
    nap = recordings.falling_asleep(data, recordings.awake(data)[0])
    header = ",".join(nap.info.channels)
    np.savetxt(tmp_path / "nap.csv", nap.samples, "%.2f", ",", header=header, comments="")
    with Subscriber(endpoint, topics=TOPICS) as subscriber, serving(subscriber) as address:
        page = visit(address)
        with Monitor(tmp_path / "nap.csv", rate=128, speed=12, zmq=endpoint, models=["hypnosis"]):
            expect(page.locator("#depth-verdict")).to_have_text("No clear change")
            expect(page.locator("#depth-verdict")).to_have_text("May be asleep")
            expect(page.get_by_role("alert")).to_contain_text("may be asleep")
            expect(page.locator("#drowsiness")).to_have_text(re.compile(r"(9\d|100)%"))
            assert page.locator("#depth-plot").evaluate(OPAQUE_BELOW) > 0.5
