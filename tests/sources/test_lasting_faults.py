"""Faults that go on, and clocks that are not LSL's, on a scripted link."""

import time

import numpy as np
import pytest

from rtmon.live.reader import SourceReader
from rtmon.sources.faults import LiveSource, live
from rtmon.stream import Header, Notice, SourceOptions
from tests.helpers.scripted_link import PLAIN, RATE, Clock, Script, sent

STAMPS = {
    "unix": lambda t: t + time.time() // 1000 * 1000,
    "unix ms": lambda t: (t + 1.7e9) * 1e3,
    "unix ns": lambda t: (t + 1.7e9) * 1e9,
    "ms since start": lambda t: (t - 999) * 1e3,
    "sample number": lambda t: (t - 999) * RATE,
    "constant": lambda t: 0 * t + 5,
}


def told(got):
    return [(notice.code, notice.level) for notice in got.notices]


@pytest.mark.parametrize("clock", STAMPS)
def test_any_other_clock_is_one_notice_and_markers_are_in_place(play, clock):
    deliveries = [[at, rows, STAMPS[clock](stamps)] for at, rows, stamps in sent(20)]
    deliveries[200].append(((1000 + 1500 / RATE, "cue"),))
    got = play(deliveries)
    assert [notice.code for notice in got.notices] == ["clock"]
    assert np.array_equal(got.samples[:, 0], np.arange(20 * RATE))
    assert [marker.sample for marker in got.markers] == [1500]


@pytest.mark.parametrize("rate", [127.09, 128, 128.9])
def test_markers_stay_in_place_when_a_sender_s_own_clock_drifts(play, rate):
    deliveries = sent(120, rate=rate, size=32, stamps="nominal", jitter=0.005)
    for delivery in deliveries:
        delivery[2] -= 999
    deliveries[-5].append(((1000 + 15_000 / rate, "cue"),))
    got = play(deliveries)
    # Uncorrected, 0.7% is 106 samples by then.
    assert [marker.sample for marker in got.markers] == [pytest.approx(15_000, abs=4)]
    assert told(got) == [("clock", "info")] and (np.diff(got.stamps) > 0).all()


def test_markers_on_an_unknown_clock_are_one_notice(play):
    deliveries = sent(5)
    for number in (40, 50, 60):
        deliveries[number].append(((3.0 + number, "cue"),))
    got = play(deliveries)
    assert told(got) == [("markers", "warning")]
    assert [marker.sample for marker in got.markers] == [327, 407, 487]


def test_a_copy_that_comes_before_its_marker_is_still_one_marker(play):
    deliveries = sent(5)
    for delivery in deliveries:
        delivery[1] = np.hstack([delivery[1], 7.0 * np.isin(delivery[1], (300, 500))])
    deliveries[40].append(((1000 + 293 / RATE, "7.5"),))
    got = play(deliveries, Header(2, RATE, ("Cz", "Markers")))
    assert [(marker.sample, marker.text) for marker in got.markers] == [(300, "7"), (500, "7")]


def test_a_clock_that_keeps_jumping_is_one_notice(play):
    deliveries = sent(30)
    for number, delivery in enumerate(deliveries):
        delivery[2] -= 3 * (number // 40)
    assert told(play(deliveries)) == [("clock", "warning")]


@pytest.mark.parametrize(("seconds", "totals"), [(20, 1), (50, 1), (100, 2)])
def test_steady_loss_is_totalled(play, seconds, totals):
    drop = [*range(300, seconds * RATE - 100, 50)]
    got = play(sent(seconds, drop=drop))
    assert told(got) == [("gap", "warning")] * 5 + [("gap", "info")] * totals
    assert sum(notice.lost for notice in got.notices) == len(drop)


def test_a_gap_after_the_signal_has_recovered_is_told_again(play):
    got = play(sent(20, drop=[*range(300, 800, 50), 2000]))
    assert [notice.lost for notice in got.notices] == [1, 1, 1, 1, 1, 5, 1]


def test_a_long_run_of_missing_values_is_told_at_its_start_and_its_end(play):
    deliveries = sent(40)
    for delivery in deliveries[48:528]:
        delivery[1] = delivery[1] * np.nan
    assert [notice.lost for notice in play(deliveries).notices] == [0, 3840]


def test_a_link_that_keeps_stalling_is_told_until_it_is_steady(play):
    deliveries = sent(60)
    for delivery in deliveries:
        if delivery[0] < 1040 and delivery[0] % 4 > 3:
            delivery[0] = np.ceil(delivery[0])
    got = play(deliveries)
    assert [notice.code for notice in got.notices] == ["stall", "resumed"] * 3
    assert "keep stopping" in got.notices[-2].text and "steadily" in got.notices[-1].text


def test_a_reconnection_does_not_repeat_what_was_said(play):
    def connection(start, scale):
        deliveries = [[at, x % 50 * scale, stamps] for at, x, stamps in sent(4, start=start)]
        deliveries[0] += [(), (Notice("cortex", "The disk is nearly full."),)]
        return deliveries

    got = play(connection(1000, 1e-6), then=(PLAIN, connection(1006, 2e-6)))
    assert len(got.said("unit")) == len(got.said("cortex")) == 1


def test_a_run_of_fixed_length_still_gets_the_total(monkeypatch):
    clock, drop = Clock(), range(300, 1500, 50)
    monkeypatch.setattr(live, "lsl_clock", lambda: clock.now)
    source = LiveSource(Script(clock, PLAIN, sent(20, drop=drop)), None, SourceOptions())
    reader = SourceReader(source, limit=1600)
    reader.run()
    assert [notice.lost for notice in reader.rest.notices] == [len(drop) - 5]
    assert reader.stamps.count == 1600
