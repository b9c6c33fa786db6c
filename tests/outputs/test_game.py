"""The example game, in a real browser and against a real monitor."""

import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

from rtmon import send_command
from tests.helpers.wire import free_endpoint, free_port, messages_of

GAME = (Path(__file__).parents[2] / "examples" / "game.html").as_uri()
RUN = ("run", "sim:rest?blinks=0", "--channels", "F3,F4", "--model", "valence-index")
LIGHT = ("--features", "power.alpha.F3", "--baseline", 6, "--speed", 4)


@pytest.mark.slow
def test_the_estimate_steers_the_game_and_a_null_pauses_it(spawn, visit, tmp_path):
    port, endpoint, log = free_port(), free_endpoint(), tmp_path / "log"
    flags = ("--websocket", port, "--websocket-origin", "null", "--zmq", endpoint, "--jsonl")
    with log.open("w") as stdout:
        monitor = spawn(*RUN, *LIGHT, *flags, stdout=stdout)
    page = visit(f"{GAME}?port={port}&low=-10&high=10")
    expect(page.locator("#state")).to_have_text("Playing.")
    expect(page.locator("#evidence")).to_have_text("literature")
    expect(page.locator("#source")).to_contain_text("simulated EEG")
    expect(page.locator("#score")).not_to_have_text("0")
    steered = page.wait_for_function("balloon.target !== null && {...balloon}").json_value()

    assert send_command({"command": "exclude", "channel": "F3"}, endpoint, timeout=30)["ok"]
    expect(page.locator("#state")).to_contain_text("F3")
    expect(page.locator("#value")).to_have_text("none")
    stopped = page.evaluate("[balloon, coins]")
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert page.evaluate("[balloon, coins]") == stopped

    assert send_command({"command": "stop"}, endpoint, timeout=30)["ok"]
    assert monitor.wait(60) == 0
    expect(page.locator("#state")).to_contain_text("Not connected")
    values = [message["value"] for message in messages_of(log.read_text("utf-8"), "estimate")]
    assert steered["target"] in [(value + 10) / 20 for value in values if value is not None]
    assert steered["height"] != 0.5


@pytest.mark.slow
def test_a_page_that_is_not_allowed_is_refused_and_the_terminal_says_why(spawn, visit):
    port = free_port()
    flags = ("--websocket", port, "--zmq", "none", "--duration", 240)
    monitor = spawn(*RUN, *LIGHT, *flags, stdout=subprocess.DEVNULL)
    page = visit(f"{GAME}?port={port}")
    assert any("refused" in line and "--websocket-origin null" in line for line in monitor.stderr)
    expect(page.locator("#state")).to_contain_text("Not connected")
    expect(page.locator("#evidence")).to_have_text("unknown")
