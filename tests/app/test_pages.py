"""Both pages in Chromium, on simulated EEG: this proves the plumbing and nothing about brains."""

import json
import re
import sys
from subprocess import DEVNULL

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from rtmon import Subscriber
from rtmon.bundled import bundled
from rtmon.evidence import EVIDENCE
from tests.helpers.app import wait_for
from tests.helpers.live_view import METER

pytestmark = pytest.mark.slow

MARKER = "<img src=x onerror=alert(1)><b>go</b>"
CHANNEL = "<i>AF4</i>"
CHANNELS = f"AF3,F7,F3,FC5,T7,P7,O1,O2,P8,T8,FC6,F4,F8,{CHANNEL}"
PROTOCOL = """
version = 1
blocks = [
    { kind = "baseline", seconds = 15, prompt = "Sit <u>still</u>." },
    { kind = "training", seconds = 3000, prompt = "Let it grow." },
]
rewards = [{ name = "alpha", feature = "power.alpha.O?", rate = 0.6 }]
"""
INKED = """(c) => c.getContext("2d").getImageData(0, 0, c.width, c.height).data
    .filter((value, i) => i % 4 === 3 && value).length / c.width / c.height"""


def inked(page, selector):
    """The share of a canvas that is drawn on."""
    return page.locator(selector).first.evaluate(INKED)


def heard(subscriber, wanted):
    while not wanted(message := subscriber.receive(90)):
        pass
    return message


def test_a_session_from_baseline_through_training_to_the_report(
    served, visit, endpoint, rtmon, tmp_path
):
    protocol, recording = tmp_path / "short.toml", tmp_path / "session.xdf"
    protocol.write_text(PROTOCOL)
    source = (bundled("replay_data") / "demo.edf", "--channels", CHANNELS, "--loop", "--speed", 4)
    outputs = ("--record", recording, "--zmq", endpoint, "--dashboard")
    run, address = served("run", *source, "--protocol", protocol, *outputs, stdout=DEVNULL)
    page = visit(address + "?details")
    events = page.locator("#events")
    expect(events).to_contain_text("Prompt: Sit <u>still</u>.")  # the run's very first words
    expect(page.locator("#simulated")).to_be_visible()
    expect(page.locator("#block")).to_have_text("Training")
    expect(page.locator("#faults")).to_contain_text(CHANNEL)
    expect(page.locator("#link-note")).to_contain_text("strongest pairs")
    expect(page.locator("#feedback-delay")).to_contain_text(re.compile(r"1\.3\d s"))
    index = page.locator("[data-model=hypnosis-index]")
    expect(index).to_contain_text(re.compile(r"\d\.\d\d SD"))
    expect(index).to_contain_text(EVIDENCE["literature"].phrase, ignore_case=True)
    expect(page.locator("#filter")).to_contain_text("1–40 Hz")
    assert page.evaluate("() => document.documentElement.scrollHeight") == 720

    page.fill("#marker", MARKER)
    page.press("#marker", "Enter")
    expect(events).to_contain_text(MARKER)
    page.reload()
    expect(events).to_contain_text(MARKER)
    expect(events).to_contain_text("Prompt: Let it grow.")
    expect(page.locator("#spectrum-channel")).to_contain_text(CHANNEL)
    assert page.locator("#events :is(img, b, u), #faults i").count() == 0
    assert inked(page, "[data-model=hypnosis-index] canvas") > 0.03

    person = visit(address + "participant", script=METER)
    expect(person.locator("#prompt")).to_have_text("Let it grow.")
    person.keyboard.press("s")
    for threshold, rewarded, chord in ((0, 1, "> -50"), (1e9, 0, "< -80")):
        page.select_option("#threshold-kind", "value")
        page.fill("#threshold-value", f"{threshold:.0f}")
        page.click("text=Set threshold")
        expect(page.locator("#rules")).to_contain_text("≥ 0" if rewarded else "< 1000000000")
        expect(person.locator("#light i")).to_have_css("opacity", str(rewarded))
        person.wait_for_function(f"() => decibels(277.18) {chord}")

    person.keyboard.press("r")
    side = person.locator("#pad").bounding_box()["width"]
    with Subscriber(endpoint, topics=["control", "meta"]) as subscriber:
        heard(subscriber, lambda message: message["topic"] == "meta")
        for act, valence, arousal in (
            (lambda: person.click("#pad", position={"x": 0.75 * side, "y": 0.1 * side}), 0.5, 0.8),
            (lambda: person.keyboard.press("ArrowLeft"), 0.4, 0.8),
            (lambda: person.tap("#pad", position={"x": 0.2 * side, "y": 0.75 * side}), -0.6, -0.5),
        ):
            act()
            rating = heard(subscriber, lambda message: message["topic"] == "control")
            expected = {"valence": valence, "arousal": arousal}
            assert rating["arguments"]["values"] == pytest.approx(expected, abs=0.02)

    page.click("#pause")
    expect(person.locator("#prompt")).to_have_text("Paused")
    expect(person.locator("#display")).to_have_css("opacity", "0")
    person.close()
    page.click("text=Resume >> visible=true")
    page.click("#restart")
    page.click("#confirm-yes")
    expect(page.locator("#state")).to_contain_text("Baseline:")
    expect(page.locator("#block")).to_contain_text("Training")
    page.click("#stop")
    page.click("#confirm-no")
    expect(events).not_to_contain_text("Stop")
    page.click("#stop")
    page.click("#confirm-yes")
    expect(page.locator("#state")).to_have_text("The run has ended")
    expect(page.locator("#stop")).to_be_disabled()
    assert run.wait(60) == 0

    rtmon("report", recording, "-o", tmp_path / "report.html")
    report = visit((tmp_path / "report.html").as_uri())
    expect(report.locator("body")).to_contain_text(MARKER)
    expect(report.locator("body")).to_contain_text(CHANNEL)
    assert report.locator("img[src=x]").count() == 0


def test_a_page_shows_silence_as_absence_and_follows_a_restart(served, visit, endpoint, tmp_path):
    common = ("--speed", 4, "--baseline", 8, "--zmq", endpoint, "--dashboard")
    first, address = served("run", "sim:hypnosis?blinks=0", *common, stdout=DEVNULL)
    page = visit(address)
    value = page.locator("[data-model=hypnosis-index] .value")
    expect(value).to_contain_text("SD")
    depth = page.get_by_role("region", name="Depth")
    expect(depth).to_contain_text("Rest alone gives")
    expect(depth).to_contain_text(re.compile(r"\d\.\d of 10\. Likely \d\.\d to \d+\.\d"))
    expect(depth).to_contain_text("tested on other people")
    page.wait_for_function(f"() => ({INKED})(document.getElementById('depth-plot')) > 0.1")
    expect(page.get_by_role("timer", name="Recording")).to_have_text("Not recording")
    page.get_by_role("button", name="Rate depth 4").click()
    expect(page.locator("#events")).to_contain_text("Depth rated 4")
    page.get_by_role("button", name="Details").click()
    expect(page.locator("#link-note")).to_contain_text("strongest")
    charts = {"#traces": 0.05, "#spectrum": 0.1, "#topomaps canvas": 0.3}
    wait_for(lambda: all(inked(page, chart) > least for chart, least in charts.items()))

    psutil.Process(first.pid).suspend()
    expect(page.locator("#state")).to_have_text("No samples are arriving")
    expect(value).to_have_text("—")
    expect(page.locator("#depth-verdict")).to_have_text("—")
    expect(page.get_by_role("alert")).to_contain_text("No signal is arriving")
    expect(page.locator("#contact-count")).to_have_text("no signal")
    wait_for(lambda: all(inked(page, chart) < least for chart, least in charts.items()))

    (child,) = psutil.Process(first.pid).children()
    first.kill()
    first.communicate(timeout=60)
    expect(page.locator("#state")).to_contain_text("Not connected")
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    assert not child.is_running() or child.status() == psutil.STATUS_ZOMBIE

    updates = []
    page.on("websocket", lambda link: link.on("framereceived", lambda text: updates.append(text)))
    blinded = ("--protocol", "alpha-up", "--sham", "sim:rest?duration=30&person=2")
    allocation = ("--allocation", tmp_path / "arm.json")
    _, again = served("run", "sim:rest", *blinded, *allocation, *common, stdout=DEVNULL)
    assert again == address
    expect(page.locator("#blinded")).to_be_visible()
    expect(page.locator("#filter")).to_contain_text("Hz")
    expect(page.locator("#reward")).to_have_text("Reward")
    expect(page.locator("#clock")).to_have_text(re.compile(r"0:[2-5]\d|[1-9]:"))
    expect(page.locator(".unblinding:visible, [data-model], #rules li")).to_have_count(0)
    expect(page.locator("#depth-verdict")).to_have_text("—")
    # The traces come last, since their filters are slow to import.
    wait_for(lambda: page.wait_for_timeout(100) or "traces" in "".join(updates))
    for latest in (json.loads(update).get("latest", {}) for update in updates):
        assert "maps" not in latest
        assert not latest.get("feedback", {}).get("value", {}).get("rules")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_dashboard_on_its_own_waits_and_then_prompts_a_calibration(
    served, spawn, visit, endpoint, tmp_path
):
    dashboard, address = served("dashboard", endpoint)
    person = visit(address + "participant")
    expect(person.locator("#prompt")).to_have_text("We will begin shortly.")
    plan = ("--labels", "<b>calm</b>,<b>sums</b>", "--baseline", 6, "--block", 60, "--speed", 6)
    run = spawn("calibrate", "sim:rest", *plan, "--zmq", endpoint, "-o", tmp_path / "me.onnx")
    expect(person.locator("#prompt")).to_have_text(re.compile(r"<b>\w+</b> \(block \d+ of 16\)"))
    run.kill()
    expect(person.locator("#prompt")).to_have_text("One moment, please.")
    dashboard.terminate()
    assert dashboard.wait(60) == 0


def test_repair_contact_alarms_and_exclusion_reach_the_operator(served, visit, endpoint, tmp_path):
    names = ("AF3", "AF4", "O1", "O2")
    samples = np.random.default_rng(0).normal(0, 10, (128 * 60, 4))
    samples[:, 3] = 0
    table = np.hstack([samples, np.tile([4, 2, 4, 0], (len(samples), 1))])
    header = ",".join([*names, *(f"CQ.{name}" for name in names)])
    np.savetxt(tmp_path / "dead.csv", table, "%.2f", ",", header=header, comments="")
    source = (tmp_path / "dead.csv", "--rate", 128, "--loop", "--speed", 4, "--model", "none")
    (tmp_path / "short.toml").write_text(PROTOCOL)
    flags = ("--protocol", tmp_path / "short.toml", "--zmq", endpoint, "--dashboard")
    page = visit(served("run", *source, *flags, stdout=DEVNULL)[1])
    expect(page.get_by_role("alert")).to_contain_text("O2")
    expect(page.locator("#state")).to_have_text("Needs attention")
    expect(page.locator("#headset")).to_contain_text("none at O2; poor at AF4")
    assert page.evaluate("() => document.documentElement.scrollHeight") == 720

    page.select_option("#trace-kind", "repaired")
    expect(page.locator("#filter")).to_contain_text("up; repaired")
    page.wait_for_function(f"() => ({INKED})(document.getElementById('traces')) > 0.03")

    page.locator("#channel").press("End")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#faults")).to_contain_text("Excluded: O2")
    page.get_by_role("button", name="Restore").click()
    expect(page.locator("#faults")).to_contain_text("Flat: O2")
