"""From the LSL push of a hop's last sample to the change in the participant's page, in Chromium.

``rtmon run --dashboard`` follows an outlet at the pace of life, with both pages open. The same
feedback message is timed at a ZeroMQ subscriber, and where the page starts to move its light.
The page's next frame is timed too. The screen adds a delay of its own.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np
import zmq
from playwright.sync_api import sync_playwright

from benchmarks.common import CAP, free_endpoint

os.environ.setdefault("LSLAPICFG", str(Path(__file__).parents[1] / "tests" / "lsl_api.cfg"))

RATE, CHUNK, BASELINE = 256, 16, 8  # A chunk is one hop of alpha-up.
_WARM_UP = BASELINE + 6  # seconds
_TARGET = 25.0  # ms after the ZeroMQ message, at the median
# Date.now is the clock of time.time, cut to whole milliseconds.
_WATCH = """() => {
  const stage = document.getElementById("stage");
  window.times = {};
  new MutationObserver(() => {
    const entry = (times[stage.dataset.sample] ??= [Date.now() + 0.5]);
    requestAnimationFrame(() => (entry[1] ??= Date.now() + 0.5));
  }).observe(stage, { attributeFilter: ["data-sample"] });
}"""
_CAUGHT_UP = "(last) => Object.entries(times).some(([at, both]) => at >= last && both[1])"


def _feed(outlet, socket: zmq.Socket, seconds: float) -> dict[int, tuple[float, float]]:
    """For each hop that has a level: when it was pushed and when ZeroMQ gave it, in ms."""
    assert outlet.wait_for_consumers(120)
    random, start = np.random.default_rng(0), time.perf_counter()
    pushed, heard = {}, {}
    for number in range(1, round((_WARM_UP + seconds) * RATE / CHUNK)):
        samples = random.normal(0, 10, (CHUNK, len(CAP))).astype(np.float32)
        pushed[number * CHUNK] = time.time() * 1e3
        outlet.push_chunk(samples)
        while socket.poll(max(0.0, start + number * CHUNK / RATE - time.perf_counter()) * 1e3):
            body, now = socket.recv_multipart()[1], time.time() * 1e3
            message = json.loads(body)
            if message["level"] is not None and message["time"] > _WARM_UP:
                heard[message["sample"]] = pushed[message["sample"]], now
    return heard


def _measure(seconds: float, folder: str) -> np.ndarray:
    """A row for each hop: the times of the push, the message, the change and the frame."""
    import pylsl

    name, endpoint = uuid.uuid4().hex, free_endpoint()
    info = pylsl.StreamInfo(name, "EEG", len(CAP), RATE, "float32", name)
    info.set_channel_labels(CAP)
    outlet = pylsl.StreamOutlet(info)
    socket = zmq.Context.instance().socket(zmq.SUB)
    socket.linger = 0
    socket.connect(endpoint)
    socket.subscribe("feedback")
    command = [sys.executable, "-m", "rtmon", "run", f"lsl:{name}", f"--zmq={endpoint}"]
    command += ["--protocol=alpha-up", f"--baseline={BASELINE}", f"--record={folder}/run.xdf"]
    with sync_playwright() as playwright:
        found = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=found, args=["--disable-gpu"])
        operator, participant = browser.new_page(), browser.new_page()
        run = subprocess.Popen(
            [*command, "--dashboard"],
            env=os.environ | {"RTMON_DASHBOARD_PORT": "0"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        try:
            assert run.stderr
            address = next(line for line in run.stderr if line.startswith("Dashboard: ")).split()[1]
            operator.goto(address)
            participant.goto(address + "participant")
            participant.keyboard.press("s")
            participant.evaluate(_WATCH)
            heard = _feed(outlet, socket, seconds)
            participant.wait_for_function(_CAUGHT_UP, arg=max(heard))
            shown = {int(at): times for at, times in participant.evaluate("() => times").items()}
        finally:
            run.terminate()
            run.communicate()
    # A page that is busy skips to the newest message. A skipped hop waits for that one.
    return np.array(
        [[*times, *shown[min(at for at in shown if at >= hop)]] for hop, times in heard.items()]
    )


def main(seconds: float = 60.0) -> None:
    with tempfile.TemporaryDirectory() as folder:
        push, message, change, frame = _measure(seconds, folder).T
    print(f"19 channels at {RATE} Hz, alpha-up, recording, both pages open, {len(push)} hops")
    rows = {"ZeroMQ message": message, "page's change": change, "page's next frame": frame}
    for name, times in rows.items():
        median, tail = np.percentile(times - push, [50, 99])
        print(f"  {name:19}median {median:.1f} ms, 99th percentile {tail:.1f} ms after the push")
    later = np.median(change - message)
    print(
        f"  The page changes a median {later:.1f} ms after the message; the target is {_TARGET:g}."
    )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
