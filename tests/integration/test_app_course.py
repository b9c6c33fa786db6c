"""A course of sessions in the app, in Chromium, on a real recording streamed over LSL.

The tests are the steps of one course, in order. After the launch, only the pages are used.
"""

import csv
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from pathlib import Path

import onnx
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from rtmon import open_file, read_session
from rtmon.estimators import model_file
from rtmon.feedback.protocol import load_protocol
from tests.helpers.app import HOSTILE, App, wait_for
from tests.helpers.live_view import LAPTOP, METER, tone
from tests.helpers.video import video

pytestmark = pytest.mark.slow

SPEED = 3
BASELINE = "15"
PATIENCE_MS = 180_000


class Therapist:
    def __init__(self, context, folder, stack):
        self.context, self.library, self.stack = context, folder / "library", stack
        self.launch()
        self.open()

    def launch(self, *flags):
        self.app = self.stack.enter_context(App(self.library, *flags or ("--port", "0")))

    def open(self):
        self.page = self.context.new_page()
        self.page.goto(self.app.address)

    def press(self, name, role="button"):
        """By keyboard."""
        self.page.get_by_role(role, name=name, exact=True).press("Enter")

    def follow(self, name):
        self.press(name, "link")

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible(timeout=PATIENCE_MS)

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).select_option(label=option)

    def add_files(self, button, files):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(
            [{"name": n, "mimeType": "", "buffer": b} for n, b in files.items()]
        )

    def checks(self, name, page=None):
        """The screen fits the laptop's width, and axe-core has no serious finding."""
        page = page or self.page
        if folder := os.environ.get("RTMON_TEST_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}.png"))
        assert page.evaluate("document.documentElement.scrollWidth") <= LAPTOP["width"]
        assert not page.locator("img[src=x]").count()
        found = Axe().run(page).response["violations"]
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        assert not serious, [(f["id"], node["html"]) for f in serious for node in f["nodes"]]

    def sets_up(self, kind):
        self.follow("New session")
        self.page.get_by_role("radio", name=kind, exact=True).press("Space")
        self.page.get_by_role("spinbutton", name="Baseline (seconds)").fill(BASELINE)

    def fits(self):
        go_on = self.page.get_by_role("button", name="Fit the headset")
        expect(go_on).to_be_in_viewport(ratio=1)
        go_on.press("Enter")
        self.sees("Nothing is recorded yet. ")
        expect(self.page.locator("#state")).to_have_text("Fitting")

    def opens_participant(self):
        with self.page.expect_popup() as opened:
            self.press("Participant's window")
        # While the styles load, the hidden button can be found for a moment, and takes no key.
        opened.value.wait_for_selector("#ask:not([hidden])")
        opened.value.get_by_role("button", name="Turn sound on").press("Enter")
        return opened.value

    def recorded(self):
        """The seconds that the page says are recorded."""
        said = re.fullmatch(r"Recording (\d+):(\d+)", self.page.locator("#recording").inner_text())
        return 60 * int(said[1]) + int(said[2]) if said else 0

    def waits(self, seconds):
        until = wait_for(self.recorded) + seconds
        wait_for(lambda: self.recorded() >= until)

    def starts(self):
        self.press("Start")
        self.waits(int(BASELINE) + 5)

    def rates(self, *depths):
        for depth in depths:
            self.waits(10)
            self.page.keyboard.press(str(depth))
            self.sees(f"Last rated {depth},")

    def stops(self):
        self.press("Stop")
        self.press("Stop the session")
        expect(self.page.get_by_role("link", name="Open the report")).to_be_visible()

    def recording(self, number):
        (path,) = self.library.rglob(f"session-{number}.xdf")
        return path

    def messages(self, number, topic):
        session = read_session(self.recording(number))
        return [session.meta] if topic == "meta" else list(session.messages(topic))


@pytest.fixture(scope="module")
def therapist(browser, tmp_path_factory):
    context = browser.new_context(viewport=LAPTOP)
    context.set_default_timeout(PATIENCE_MS)
    context.add_init_script(METER)
    errors = []
    context.on("weberror", lambda error: errors.append(error.error.stack))
    context.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
    context.on("dialog", lambda dialog: errors.append(dialog.message))
    with ExitStack() as stack:
        yield Therapist(context, tmp_path_factory.mktemp("course"), stack)
        context.close()
    assert not errors


@pytest.fixture(autouse=True)
def after_a_failed_step(request, failures=[]):  # noqa: B006
    """A later step would only wait in vain."""
    if failures:
        pytest.fail(f"it needs {failures[0]}")
    before = request.session.testsfailed
    yield
    if request.session.testsfailed > before:
        failures.append(request.node.name)


def test_a_client_is_added_with_notes_and_found(therapist):
    t, page = therapist, therapist.page
    t.sees("Add your first client")
    assert t.app.key not in page.url
    t.checks("welcome")
    page.keyboard.type(HOSTILE)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    page.get_by_role("textbox", name="Notes").fill("<b>Sleeps badly</b>")
    t.sees("Saved.")
    t.follow("Clients")
    page.get_by_label("Name or code").fill("C-015")
    t.press("Add client")
    expect(page.get_by_role("heading", level=1)).to_have_text("C-015")

    t.follow("Library")
    t.sees(str(t.library))
    t.checks("library")
    t.follow("Clients")
    t.sees("2 clients")
    page.keyboard.type("EVIL")
    t.sees("1 client.")
    t.checks("clients")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("textbox", name="Notes")).to_have_value("<b>Sleeps badly</b>")


def test_a_headset_appears_by_itself_and_nothing_counts_while_it_is_fitted(therapist, data):
    t, page = therapist, therapist.page
    t.follow("New session")
    t.sees("None yet")
    t.sees("Emotiv, with EmotivPRO")
    t.checks("connect")
    recording = data / "epoc_rest" / "s02.edf"
    flags = (recording, "--name=Headset", "--loop", "--no-wait", f"--speed={SPEED}")
    sender = subprocess.Popen([sys.executable, "-m", "rtmon", "stream", *map(str, flags)])
    t.stack.enter_context(sender)
    t.stack.callback(sender.kill)
    t.sees("14 electrodes at 128 Hz")
    page.get_by_role("spinbutton", name="Baseline (seconds)").fill(BASELINE)
    t.checks("choose")
    t.fits()
    expect(page.locator("#recording")).to_have_text("Not recording")
    page.wait_for_timeout(1000 * int(BASELINE) / SPEED)
    t.checks("fit")
    assert not list(t.library.rglob("*.xdf"))


def test_a_hypnosis_session_outlives_its_tab_and_the_app(therapist):
    t = therapist
    t.starts()
    for key, depth in zip("ids", (2, 6, 3), strict=True):
        t.page.keyboard.press(key)
        t.rates(depth)
    expect(t.page.locator("#depth")).to_have_text(re.compile(r"\d\.\d"))
    t.sees("Rest alone gives")
    t.sees("A rough guide")
    t.checks("hypnosis")

    t.page.close()
    t.open()
    t.sees("Last rated 3,")
    t.app.kill()
    t.sees("The app has stopped")
    t.checks("app-gone")
    size = t.recording(1).stat().st_size
    wait_for(lambda: t.recording(1).stat().st_size > size)
    t.launch("--port", str(t.app.port))
    expect(t.page.get_by_text("The app has stopped")).to_be_hidden()
    t.page.reload()
    t.sees("Last rated 3,")  # The new app has it from the recording.
    t.rates(8)
    t.page.keyboard.press("r")
    t.sees("Return is marked")
    t.stops()
    t.checks("ended")

    ratings = [m["arguments"] for m in t.messages(1, "control") if m["command"] == "rating"]
    assert [rating["values"]["depth"] for rating in ratings] == [2, 6, 3, 8]
    markers = [m.text for chunk in open_file(t.recording(1)).chunks() for m in chunk.markers]
    assert markers == ["induction", "deepening", "suggestion", "return"]
    assert t.messages(1, "quality")[0]["baseline_left"] > int(BASELINE) - 3
    t.follow("Open the report")
    expect(t.page.get_by_role("heading", level=1)).to_contain_text(HOSTILE)
    t.checks("report")
    t.page.go_back()
    t.follow("Back to the client")


def test_a_session_whose_monitor_is_killed_is_listed_as_interrupted_and_opens(therapist):
    t = therapist
    t.sets_up("Hypnosis")
    t.choose("Feedback", "Their video, brighter and dimmer")
    t.add_files("Add video", {"../sea.webm": video(t.page)})
    t.sees("1 video file")
    t.fits()
    participant = t.opens_participant()
    t.starts()
    playing = "const media = document.querySelector('video'); return media.currentTime > 0"
    brighter = "getComputedStyle(media).opacity > 0.2"  # than it is with no level
    participant.wait_for_function(f"() => {{ {playing} && {brighter}; }}", polling=50)
    t.checks("video", participant)
    participant.close()
    t.rates(7, 2, 9, 4)
    t.waits(3)
    shown = t.recorded()
    for monitor in t.app.monitors():
        monitor.kill()
    t.sees("The session was interrupted")
    t.checks("interrupted")
    assert open_file(t.recording(2)).info.duration >= shown - 2 * SPEED

    t.follow("Back to the client")
    t.page.get_by_role("row").filter(has_text="Interrupted").get_by_role("link").first.press(
        "Enter"
    )
    t.sees("7, 2, 9, 4")
    t.checks("session")
    with t.page.expect_popup() as report:
        t.follow("Open the report")
    expect(report.value.get_by_role("heading", level=1)).to_contain_text(HOSTILE)
    report.value.close()
    t.follow(f"← {HOSTILE}")


def test_a_protocol_from_the_form_runs_with_the_client_s_music(therapist):
    t, page = therapist, therapist.page
    t.sets_up("Neurofeedback")
    t.choose("Protocol", "Z-score")
    t.sees(re.compile("This headset has no .* stand in"))
    t.press("New protocol")
    form = page.get_by_role("dialog")
    form.get_by_label("Name of the protocol").fill("<i>Calm</i>")
    t.choose("Site", "O2")
    for label, value in {"Baseline (seconds)": BASELINE, "Rounds": "1", "Each round": "1"}.items():
        form.get_by_label(label).fill(value)
    t.checks("protocol")
    t.press("Save protocol")
    t.sees("Raise 8-13 Hz at O2. 1 min")
    (saved,) = (t.library / "protocols").iterdir()
    assert load_protocol(str(saved)).name == "<i>Calm</i>"

    t.choose("Feedback", "Their music, louder and softer")
    t.add_files("Add music", {f"<b>{n}</b>.wav": tone(1500, 4) for n in range(4)})
    t.sees("4 music files")
    t.checks("neurofeedback-setup")
    t.fits()
    participant = t.opens_participant()
    t.press("Start")
    participant.wait_for_function("() => window.meter && decibels(1500) > -32", polling=50)
    t.checks("neurofeedback")
    t.sees("The session has ended")
    participant.close()
    assert {m["reward"] for m in t.messages(3, "feedback")} == {False, True}
    t.follow("Back to the client")
    for title in (
        "Rated depth",
        "Estimated depth",
        "Estimate against",
        "Trained signal: Alpha at O2",
        "Signal quality",
    ):
        expect(page.get_by_role("img", name=title)).to_be_visible()
    expect(page.get_by_role("img", name="Rated depth")).to_have_accessible_name(
        re.compile(r": 4\.8; .*: 5\.5$")
    )


def test_a_personal_model_is_trained_at_one_click_then_shown_and_rewarded(therapist):
    t = therapist
    t.press("Train depth model")
    t.sees("The model from 2 sessions")
    t.sees("Still needed:")
    t.checks("client")
    t.sets_up("Hypnosis")
    t.choose("Depth is estimated by", "This client's personal model")
    t.choose("Feedback", "A light and a hum")
    t.fits()
    t.starts()
    t.sees("personal model")
    t.sees("Do not rely on it")
    expect(t.page.locator("#depth")).to_have_text(re.compile(r"\d\.\d"))
    t.stops()
    (rule,) = read_session(t.recording(4)).setup.protocol.rewards
    assert rule.estimate.endswith("personal-depth-1.onnx:quick")
    t.follow("Back to the client")


def test_music_is_played_and_rated_for_a_personal_model_of_valence(therapist):
    t, page = therapist, therapist.page
    t.sets_up("Valence calibration")
    t.fits()
    t.press("Start")
    for number, feeling in enumerate(("Pleasant", "Very unpleasant", "Neutral", "Very pleasant")):
        t.sees(f"Excerpt {number + 1} of 4")
        for name in (feeling, "Calm"):
            page.get_by_role("radio", name=name, exact=True).press("Space")
        if not number:
            t.checks("valence")
        t.press("Save rating")
    t.follow("Back to the client")
    t.press("Train valence model")
    t.sees("Monitoring shows it")
    assert list(t.library.rglob("personal-valence-*.onnx"))


def mark_validated(path):
    """Ratings that a test makes up cannot validate a model, so this stands in for a long course."""
    model = onnx.load(path)
    fields = {entry.key: entry.value for entry in model.metadata_props}
    text = json.dumps(json.loads(fields[model_file.METADATA_KEY]) | {"evidence": "validated"})
    fields = {
        model_file.METADATA_KEY: text,
        model_file.CHECKSUM_KEY: model_file.checksum(model, text),
    }
    onnx.helper.set_model_props(model, fields)
    onnx.save(model, path)


def test_on_another_client_s_replayed_recording_the_model_is_transferred(therapist, data):
    t = therapist
    mark_validated(next(t.library.rglob("personal-depth-1.onnx")))
    t.follow("Clients")
    t.follow("C-015")
    t.follow("New session")
    t.page.get_by_text("Replay a recording").press("Enter")
    t.add_files("Open a recording", {"rest.edf": (data / "epoc_rest" / "s05.edf").read_bytes()})
    expect(t.page.get_by_role("radio", name="rest.edf")).to_be_checked()
    t.choose("Depth is estimated by", f"Another client's model: {HOSTILE}")
    t.fits()
    t.press("Start")
    t.waits(3)
    t.sees("A rough guide")
    t.stops()
    assert {m["evidence"] for m in t.messages(6, "estimate.personal-depth-1")} == {"transferred"}
    t.follow("Back to the client")
    t.sees("Not counted")


def test_the_client_is_exported_and_deleted(therapist):
    t, page = therapist, therapist.page
    t.follow("Clients")
    t.follow(HOSTILE)
    with page.expect_download() as download:
        t.follow("Export")
    assert download.value.suggested_filename == "rtmon-client-1.zip"
    with zipfile.ZipFile(download.value.path()) as archive:
        rows = list(csv.DictReader(io.StringIO(archive.read("sessions.csv").decode("utf-8-sig"))))
        assert all(re.fullmatch(r"[a-z0-9-]+\.[a-z]+", name) for name in archive.namelist())
        assert {row["file"] for row in rows} <= {*archive.namelist()}
    assert [row["state"] for row in rows] == ["finished", "interrupted", *["finished"] * 3]
    assert {row["client"] for row in rows} == {f"'{HOSTILE}"}

    t.press("Delete client")
    t.checks("delete")
    t.press("Delete for good")
    t.sees("1 client.")
    assert [path.name for path in t.library.parent.iterdir()] == ["library"]
    assert [path.name for path in (t.library / "clients").iterdir()] == ["2"]
    assert b"evil" not in (t.library / "library.sqlite").read_bytes()
    t.follow("Library")
    t.press("Quit rtmon")
    assert t.app.process.wait(60) == 0
