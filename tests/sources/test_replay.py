"""Pacing, looping, and what a SOURCE means."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from rtmon.errors import UserError
from rtmon.sources import is_live, open_source, open_stored, replay
from rtmon.sources.replay import Replay
from rtmon.stream import Chunk, Marker, Notice, SourceOptions, StreamInfo
from tests.helpers.collect import Collected


class Ramp:
    info = StreamInfo(("Cz",), 100.0, duration=10.0)

    def chunks(self):
        rows = np.arange(1000.0)[:, None]
        yield Chunk(rows[:600], markers=(Marker(0, "a"), Marker(550, "b")))
        yield Chunk(rows[:0], notices=(Notice("truncated", "Cut short."),))
        yield Chunk(rows[600:])


@pytest.fixture
def clock(monkeypatch):
    """A clock whose every sleep is 3 ms too long."""

    def sleep(seconds):
        fake.now += seconds + 0.003
        fake.sleeps += 1

    fake = SimpleNamespace(now=5.0, sleeps=0, sleep=sleep, perf_counter=lambda: fake.now)
    monkeypatch.setattr(replay, "time", fake)
    return fake


@pytest.mark.parametrize("speed", [0.1, 1, 20])
def test_pacing_starts_at_the_first_read_and_does_not_drift(clock, speed):
    source = Replay(Ramp(), speed)
    clock.now = 100.0
    count = 0
    while (chunk := source.read(0.05)) is not None:
        assert all(count <= m.sample < count + len(chunk.samples) for m in chunk.markers)
        count += len(chunk.samples)
        assert count <= (clock.now - 100) * 100 * speed + 1e-6
    assert count == 1000
    assert clock.now - 100 == pytest.approx(10 / speed, abs=0.004)
    assert clock.sleeps <= 110 * 10 / speed


def test_unpaced_gives_everything_without_sleeping(clock):
    got = Collected(Replay(Ramp(), math.inf)).to_end()
    assert got.samples[:, 0].tolist() == list(range(1000))
    assert (len(got.markers), len(got.said("truncated")), clock.sleeps) == (2, 1, 0)


def test_the_seam_of_a_loop_is_a_gap():
    got = Collected(Replay(Ramp(), math.inf, loop=True)).more(2500)
    assert got.source.info.duration is None
    assert got.missing.tolist() == [1000, 2001]
    assert [got.samples[m.sample, 0] for m in got.markers] == [0, 550] * 3
    assert len(got.said("loop")) == 2


def test_a_drive_letter_is_not_a_scheme():
    assert is_live("LSL:") and not is_live(r"C:\eeg\lsl:a.edf")


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda options: open_stored("lsl:", options), "live source"),
        (lambda options: open_source("lsl:", options, speed=2), "Leave out --speed"),
        (lambda options: open_source("lsl", options), "with its colon"),
        (lambda options: open_source("emotiv:1", options), "neither a file nor"),
    ],
)
def test_mistakes_are_explained(attempt, message):
    with pytest.raises(UserError, match=message):
        attempt(SourceOptions())
