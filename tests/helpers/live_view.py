"""The live view served in this process, on a real monitor or on messages that a test dictates."""

import io
import socket
import threading
import time
import wave
from collections import deque
from contextlib import contextmanager

import msgspec
import numpy as np
from axe_playwright_python.sync_playwright import Axe

from rtmon.app.server import serve_dashboard
from rtmon.settings import STANDARD_BANDS, Settings

EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
LAPTOP = {"width": 1366, "height": 768}
NAME = "<img src=x onerror=alert(1)> =1+1"
# Everything bound for the loudspeakers also goes to a meter.
METER = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (to) {
  if (to instanceof AudioDestinationNode) {
    connect.call(this, (window.meter ??= new AnalyserNode(this.context, { fftSize: 8192 })));
  }
  return connect.call(this, to);
};
window.decibels = (hertz) => {
  const bins = new Float32Array(meter.frequencyBinCount);
  meter.smoothingTimeConstant = 0;
  meter.getFloatFrequencyData(bins);
  return bins[Math.round((hertz * meter.fftSize) / meter.context.sampleRate)];
};
"""


@contextmanager
def serving(subscriber):
    """The address of a dashboard on ``subscriber``."""
    stopping = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = (listener, subscriber, stopping)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        thread = threading.Thread(target=serve_dashboard, args=arguments)
        thread.start()
        try:
            yield address
        finally:
            stopping.set()
            thread.join()


class ScriptedRun:
    """A subscriber that repeats `quality` and `feedback` as the test has set them."""

    def __init__(self):
        self.quality = {
            "channels": dict.fromkeys(EPOC, "ok"),
            **{"baseline_left": 0, "paused": False, "recorded": 65.0},
        }
        self.feedback = {"state": "training", "block": 1, "left": 0, "elapsed": 5, "rules": {}}
        self.feedback |= {"level": 0.0, "reward": False, "reason": None}
        self._queue, self._hops = deque(), 0

    def begin(self, *, eyes_closed=False):
        rules = {
            "z.plv.gamma": {"role": "reward", "title": "Alpha at O1"},
            "z.power.beta": {"role": "inhibit", "title": "Muscle tension at T7 and T8"},
        }
        protocol = {"name": "mine", "eyes_closed": eyes_closed, "rules": rules}
        protocol["blocks"] = [{"kind": "training", "seconds": None}]
        self.send(
            "meta",
            **{"run": "1", "channels": EPOC, "rate": 128, "models": {}, "protocol": protocol},
            **{"settings": msgspec.to_builtins(Settings()), "bands": STANDARD_BANDS},
            **{"band_delays": {}, "blinded": False, "recording": True, "control": None},
        )

    def send(self, topic, **fields):
        self._queue.append({"topic": topic, "sample": self._hops, "time": self._hops / 8, **fields})

    def receive(self, timeout):
        if self._queue:
            return self._queue.popleft()
        time.sleep(timeout)
        self._hops += 1
        self.send("feedback", **self.feedback)
        self.send("quality", **self.quality)
        return None


def session(kind, state="recording", **more):
    """What the app's `/session` gives."""
    links = {"client": "/#/clients/3", "report": None, "setup": "/common/icon.svg"}
    return {
        **{"id": 12, "client": {"id": 3, "name": NAME}, "kind": kind, "title": "A title"},
        **{"state": state, "error": None, "simulated": True, "depth_model": None, "music": []},
        **{"feedback": {"kind": "light", "urls": []}, "links": links, **more},
    }


def tone(hertz, seconds):
    """A WAV file."""
    file = io.BytesIO()
    samples = 16000 * np.sin(2 * np.pi * hertz * np.arange(round(8000 * seconds)) / 8000)
    with wave.open(file, "wb") as writer:
        writer.setparams((1, 2, 8000, 0, "NONE", ""))
        writer.writeframes(samples.astype("<i2").tobytes())
    return file.getvalue()


def assert_usable(page):
    """It fits the window, and axe-core has no serious finding."""
    overflow = "(e) => [e.scrollWidth - e.clientWidth, e.scrollHeight - e.clientHeight]"
    for part in page.locator("html, #centre").all():
        assert part.evaluate(overflow) == [0, 0]
    found = Axe().run(page).response["violations"]
    assert [each for each in found if each["impact"] in ("serious", "critical")] == []
