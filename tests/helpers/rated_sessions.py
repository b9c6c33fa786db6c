"""Recordings of rated sessions and music calibrations, in simulated EEG with a planted effect."""

import msgspec
import numpy as np

from rtmon.config.setup import AnalysisSetup
from rtmon.outputs.messages import ControlMessage
from rtmon.outputs.recorder import Recorder
from rtmon.stream import StreamInfo

CHANNELS = ("F7", "F3", "F4", "F8", "O1", "O2")
RATE, BASELINE = 128, 15.0


def write(path, samples, *, commands=(), markers=(), channels=CHANNELS):
    """``commands`` are (seconds, name, arguments), and ``markers`` (seconds, text)."""
    recorder = Recorder(path, StreamInfo(channels, float(RATE)), on_trouble=print, wait=True)
    recorder.add_message("setup", 0.0, msgspec.json.encode(AnalysisSetup(baseline=BASELINE)))
    for seq, (time, command, arguments) in enumerate(commands):
        when = {"seq": seq, "sample": round(time * RATE), "time": time, "lsl_time": time}
        message = ControlMessage(topic="control", command=command, arguments=arguments, **when)
        recorder.add_message("control", time, msgspec.json.encode(message))
    for time, text in markers:
        recorder.add_marker(time, text)
    recorder.add_samples(samples, np.arange(len(samples)) / RATE)
    recorder.close()
    return path


def _eeg(seed, hertz, gains):
    """Noise and a rhythm of (samples, channels) log ``gains``. Each day has its own amplitudes."""
    generator = np.random.default_rng(seed)
    rhythm = 4 * np.exp(gains) * np.sin(2 * np.pi * hertz * np.arange(len(gains)) / RATE)[:, None]
    return (generator.normal(0, 8, gains.shape) + rhythm) * generator.uniform(0.5, 1.5, 6)


def session(path, ratings, *, seed, every=12.0, dead=None, channels=CHANNELS):
    """Theta grows with each rating in the ``every`` seconds before it."""
    ends = BASELINE + every * np.arange(len(ratings) + 1)
    times = np.arange(round((ends[-1] + 2) * RATE)) / RATE
    depth = np.array([0, *ratings, 0])[np.searchsorted(ends, times)]
    samples = _eeg(seed, 6.0, np.tile(0.1 * depth[:, None], 6))
    if dead:
        samples[:, channels.index(dead)] = 0.0
    given = zip(ends[1:].tolist(), ratings, strict=True)
    commands = [(time, "rating", {"values": {"depth": float(value)}}) for time, value in given]
    return write(path, samples, commands=commands, channels=channels)


def calibration(path, ratings, *, seed, effect=0.5, seconds=6.0):
    """Frontal alpha moves to the right during the excerpts that are rated as pleasant."""
    starts = (BASELINE + 1 + (seconds + 2) * np.arange(len(ratings))).tolist()
    gains, markers, commands = np.zeros((round((starts[-1] + seconds + 2) * RATE), 6)), [], []
    for number, (start, value) in enumerate(zip(starts, ratings, strict=True), 1):
        during = slice(round(start * RATE), round((start + seconds) * RATE))
        gains[during] = effect * value * np.array([-1, -1, 1, 1, 0, 0])
        markers += [(start, f"music {number}"), (start + seconds, "music end")]
        values = {"valence": float(value), "arousal": 0.0}
        commands.append((start + seconds + 1, "rating", {"values": values}))
    return write(path, _eeg(seed, 10.0, gains), commands=commands, markers=markers)
