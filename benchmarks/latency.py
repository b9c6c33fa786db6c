"""From the LSL push of a hop's last sample to the estimate at a ZeroMQ subscriber.

``rtmon run`` and a bare relay that computes nothing each run in a process of their own, with an
outlet each. They take turns at the pace of life, so both wake from idle.
liblsl stamps the chunks, and the subscriber takes every topic.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np
import psutil
import zmq

from benchmarks.common import CAP, free_endpoint

os.environ.setdefault("LSLAPICFG", str(Path(__file__).parents[1] / "tests" / "lsl_api.cfg"))

RATE, HOP, BASELINE = 256, 0.125, 8
_PATIENCE = 0.04  # seconds; an estimate that is later, or null, counts as this late
TOPIC = b"estimate.valence-index"
_HEADSET = ("Counter", "Interpolate", "HardwareMarker")


def relay(name: str, endpoint: str) -> None:
    import pylsl

    socket = zmq.Context().socket(zmq.PUB)
    socket.bind(endpoint)
    info = pylsl.resolve_byprop("name", name, timeout=30)[0]
    inlet = pylsl.StreamInlet(info)
    buffer, count, hop = np.empty((1024, info.channel_count()), np.float32), 0, round(RATE * HOP)
    while True:
        _, stamps = inlet.pull_chunk(0.1, len(buffer), buffer, min_samples=1, as_numpy=True)
        before, count = count, count + len(stamps)
        if count // hop > before // hop:
            socket.send_multipart([TOPIC, b'{"sample":%d,"value":0}' % (count // hop * hop)])


class Rival:
    """A process, the outlet that feeds it, and the subscriber that hears it."""

    def __init__(self, command: list[str], extra: tuple[str, ...] = ()) -> None:
        import pylsl

        name, endpoint, labels = uuid.uuid4().hex, free_endpoint(), [*CAP, *extra]
        info = pylsl.StreamInfo(name, "EEG", len(labels), RATE, "float32", name)
        info.set_channel_labels(labels)
        self.outlet = pylsl.StreamOutlet(info)
        self.socket = zmq.Context.instance().socket(zmq.SUB)
        self.socket.linger = 0
        self.socket.connect(endpoint)
        self.socket.subscribe("")
        words = [word.format(name=name, endpoint=endpoint) for word in command]
        self.process = subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL)
        self.sent, self.meta, self.seconds = 0, {}, []

    def push(self, samples: np.ndarray) -> None:
        self.sent += len(samples)
        if self.sent % round(RATE * HOP) or self.sent <= (BASELINE + 2) * RATE:
            self.outlet.push_chunk(samples)
            return
        began = time.perf_counter()
        self.outlet.push_chunk(samples)
        took = _PATIENCE
        while self.socket.poll(_PATIENCE * 1e3):
            topic, body = self.socket.recv_multipart()
            now = time.perf_counter()
            if topic == TOPIC and (message := json.loads(body))["sample"] >= self.sent:
                took = _PATIENCE if message["value"] is None else now - began
                break
        self.seconds.append(took)

    def drain(self) -> None:
        while self.socket.poll(0):
            topic, body = self.socket.recv_multipart()
            if topic == b"meta":
                self.meta = json.loads(body)


def _feed(rivals: list[Rival], chunk: int, seconds: float, extra: int) -> None:
    assert all(rival.outlet.wait_for_consumers(120) for rival in rivals)
    random, start, period = np.random.default_rng(0), time.perf_counter(), chunk / RATE
    # Their hops are spread over a hop, and their other chunks over a chunk's period.
    spacing = (round(HOP / period) // len(rivals) + 1 / len(rivals)) * period
    turns = sorted(
        (n * period + number * spacing, number)
        for number in range(len(rivals))
        for n in range(round((BASELINE + 2 + seconds) / period))
    )
    for due, number in turns:
        rival, samples = rivals[number], np.zeros((chunk, len(CAP) + extra), np.float32)
        samples[:, : len(CAP)] = random.normal(0, 10, (chunk, len(CAP)))
        if extra:
            samples[:, len(CAP)] = (rival.sent + np.arange(chunk)) % RATE
        rival.drain()
        time.sleep(max(0.0, start + due - time.perf_counter()))
        rival.push(samples)


def measure(chunk: int, seconds: float, *, headset: bool = False) -> None:
    """With ``headset``, rows have a counter, a flag and a trigger, and rtmon records them."""
    extra = _HEADSET if headset else ()
    with tempfile.TemporaryDirectory() as folder:
        monitor = ["-m", "rtmon", "run", "lsl:{name}", "--zmq={endpoint}", f"--baseline={BASELINE}"]
        monitor += ["--model=valence-index", *[f"--record={folder}/run.xdf"] * headset]
        bare = ["-m", "benchmarks.latency", "relay", "{name}", "{endpoint}"]
        rivals = {"rtmon": Rival(monitor, extra), "bare relay": Rival(bare, extra)}
        psutil.cpu_times_percent()
        try:
            _feed(list(rivals.values()), chunk, seconds, len(extra))
        finally:
            for rival in rivals.values():
                rival.process.kill()
                rival.process.wait()
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)
    figures = {name: np.percentile(r.seconds, [50, 99]) * 1e3 for name, r in rivals.items()}
    what = f"chunks of {chunk}" + ", a headset's columns, recording" * headset
    print(f"19 channels at {RATE} Hz, {what}, {len(rivals['rtmon'].seconds)} hops each")
    ours = figures["rtmon"]
    for name, (median, tail) in figures.items():
        against = f"; rtmon {ours[0] - median:+.3f} ms, {ours[1] / tail:.2f} times"
        line = f"  {name:12}median {median:.3f} ms, 99th percentile {tail:.3f} ms"
        print(line + against * (name != "rtmon"))
    meta = rivals["rtmon"].meta
    filters, window = meta["band_delays"]["alpha"], meta["settings"]["window"] / 2
    print(f"  The alpha filter adds {filters * 1e3:.0f} ms, and the window {window * 1e3:.0f} ms.")
    print(f"  Other virtual machines took {stolen:.1f}% of the cores' time.", flush=True)


def main(seconds: float = 75.0) -> None:
    measure(32, seconds)
    measure(4, seconds)
    measure(4, seconds, headset=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["relay"]:
        relay(*sys.argv[2:])
    else:
        main(*map(float, sys.argv[1:]))
