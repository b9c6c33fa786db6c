"""The fault handling of live sources, on a scripted link and clock so that timing is exact."""

from types import SimpleNamespace

import numpy as np
import pytest

from rtmon.live.reader import SourceReader
from rtmon.sources.faults import LiveSource, live
from rtmon.stream import Header, SourceOptions
from tests.helpers.collect import Collected
from tests.helpers.scripted_link import EMOTIV, PLAIN, RATE, Clock, Script, sent


def with_counter(deliveries):
    return [[at, np.hstack([x % 128, 0 * x, x]), stamps] for at, x, stamps in deliveries]


def off_rate(got):
    """The first column of what was set aside for the recording, by rate."""
    found = {}
    for piece in (piece for chunk in got.chunks for piece in chunk.off_rate):
        found.setdefault(piece.rate, []).extend(piece.rows[:, 0])
    return found


def codes(got):
    return [notice.code for notice in got.notices]


@pytest.mark.parametrize("stamps", ["exact", "bunched", "backdated"])
@pytest.mark.parametrize("size", [1, 8, 32, 128, 256])
@pytest.mark.parametrize("rate", [128, 127.09])
def test_a_jittery_stream_raises_no_alarm(play, stamps, size, rate):
    seconds = 20 if size == 1 else 60
    got = play(sent(seconds, rate=rate, size=size, stamps=stamps, jitter=0.01))
    assert got.notices == []
    assert np.array_equal(got.samples[:, 0], np.arange(int(seconds * rate) // size * size))


@pytest.mark.parametrize("drop", [[700], range(640, 656), [*range(400, 408), *range(424, 500)]])
def test_exact_stamps_show_exactly_what_was_lost(play, drop):
    got = play(sent(10, jitter=0.001, drop=drop))
    assert got.missing.tolist() == list(drop)
    assert sum(notice.lost for notice in got.notices) == len(drop)
    assert got.samples[-1, 0] == got.count - 1


@pytest.mark.parametrize("stamps", ["bunched", "backdated"])
def test_rough_stamps_show_a_dropped_chunk(play, stamps):
    got = play(sent(10, size=16, stamps=stamps, jitter=0.003, drop=range(640, 656)))
    assert codes(got) == ["gap"]
    assert got.missing[0] == 640
    assert len(got.missing) == pytest.approx(16, abs=1)


def test_steady_loss_is_not_a_wrong_rate(play):
    drop = [n for n in range(300, 2400) if n // 8 % 5 == 0]
    got = play(sent(20, drop=drop))
    assert set(codes(got)) == {"gap"}
    assert got.missing.tolist() == drop


@pytest.mark.parametrize("stamps", ["exact", "bunched", "backdated"])
def test_samples_held_up_and_then_delivered_are_not_lost(play, stamps):
    deliveries = sent(12, stamps=stamps)
    for delivery in deliveries:
        if 1004 < delivery[0] < 1006:
            if stamps != "exact":
                delivery[2] += 1006 - delivery[0]
            delivery[0] = 1006
    got = play(deliveries)
    assert codes(got) == ["stall", "resumed"]
    assert np.array_equal(got.samples[:, 0], np.arange(12 * RATE))


@pytest.mark.parametrize("jump", [-200_000, -3, -0.1, 0.1, 3, 200_000])
@pytest.mark.parametrize("back_again", [False, True])
def test_a_clock_jump_is_not_loss(play, jump, back_again):
    deliveries = sent(10, jitter=0.002)
    for delivery in deliveries[64 : 65 if back_again else None]:
        delivery[2] += jump
    got = play(deliveries)
    assert set(codes(got)) == ({"clock"} if abs(jump) > 1 else set())
    assert np.array_equal(got.samples[:, 0], np.arange(10 * RATE))
    assert np.abs(got.stamps - 1000 - np.arange(10 * RATE) / RATE).max() < 0.11


@pytest.mark.parametrize("lost", [5, 128, 133, 256])
def test_whole_turns_of_a_counter_are_found_by_the_stamps(play, lost):
    drop = range(512, 512 + lost)
    got = play(with_counter(sent(12, stamps="backdated", jitter=0.002, drop=drop)), EMOTIV)
    assert got.missing.tolist() == list(drop)
    assert sum(notice.lost for notice in got.notices) == lost


def test_a_stall_is_reported_within_a_second(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(live, "lsl_clock", lambda: clock.now)
    link = Script(clock, PLAIN, sent(3) + sent(1, start=1030))
    Collected(LiveSource(link, None, SourceOptions())).told("stall")
    assert 1003 < clock.now < 1004


@pytest.mark.parametrize("stamps", ["exact", "bunched", "backdated", "nominal"])
@pytest.mark.parametrize("rate", [256, 100, 64])
def test_no_sample_at_a_wrongly_declared_rate_gets_through(play, stamps, rate):
    got = play(sent(10, rate=rate, stamps=stamps, jitter=0.002))
    [notice] = got.notices
    assert (notice.code, notice.level) == ("rate", "error")
    assert f"--rate {rate}" in notice.text
    assert np.isnan(got.samples).all()
    assert got.count == pytest.approx(10 * RATE, rel=0.03)
    assert off_rate(got) == {rate: list(range(10 * rate))}


def test_the_true_rate_given_by_the_user_is_accepted(play):
    got = play(sent(10, rate=256, stamps="backdated"), rate=256)
    assert (got.notices, len(got.missing), got.count) == ([], 0, 2560)


def test_a_rate_that_changes_and_changes_back(play):
    got = play(sent(5) + sent(8, rate=256, start=1005) + sent(10, start=1013))
    assert [notice.level for notice in got.said("rate")] == ["error", "info"]
    assert len(got.missing) > 4 * RATE
    assert got.samples[-1, 0] == 10 * RATE - 1
    assert np.isfinite(got.samples).sum() + len(off_rate(got)[256]) == 15 * RATE + 8 * 256


def test_a_slightly_wrong_rate_is_a_warning(play):
    got = play(sent(30, rate=125))
    assert [(notice.code, notice.level) for notice in got.notices] == [("rate", "warning")]


def test_an_outage_is_filled_to_its_length_up_to_a_minute(play):
    got = play(sent(3), then=(PLAIN, sent(3, start=1010)))
    assert codes(got) == ["stall", "reconnect", "resumed", "gap"]
    assert got.missing.tolist() == list(range(3 * RATE, 10 * RATE))


def test_a_long_outage_is_shortened(play):
    got = play(sent(3), then=(PLAIN, sent(3, start=1303)))
    assert len(got.missing) == 60 * RATE
    assert got.said("gap")[0].lost == 300 * RATE


@pytest.mark.parametrize("rate", [250, 256, 1000])
def test_a_sender_back_at_a_higher_rate_is_resampled(play, rate):
    def signal(t):
        return 4200 + 20 * np.sin(2 * np.pi * 40 * t)

    again = sent(4, rate=rate, start=1005)
    for delivery in again:
        t = delivery[1] / rate
        delivery[1] = signal(t) + 20 * np.sin(2 * np.pi * 100 * t)  # It would alias to 28 Hz.
    got = play(sent(3), then=(Header(1, rate, ("Cz",)), again))
    assert got.said("rate")[0].level == "error"
    assert off_rate(got) == {rate: [value for _, rows, _ in again for value in rows[:, 0]]}
    after = got.samples[5 * RATE :, 0]
    assert np.abs(after - signal(np.arange(len(after)) / RATE))[30:].max() < 0.05


def test_a_sender_back_at_a_rate_too_low_is_left_out(play):
    got = play(sent(3), then=(Header(1, 64, ("Cz",)), sent(4, rate=64, start=1005)))
    assert "not analysed" in got.said("rate")[0].text
    assert off_rate(got) == {64: list(range(4 * 64))}
    assert np.isnan(got.samples[3 * RATE :]).all()


def test_markers_follow_the_stamps_when_the_rate_drifts(play):
    deliveries = sent(60, rate=127.09, drop=range(1000, 1040))
    deliveries[-20].append(((1000 + 7000 / 127.09, "late"), (1000 + 7560 / 127.09, "early")))
    got = play(deliveries)
    assert {m.text: got.samples[m.sample, 0] for m in got.markers} == {"late": 7000, "early": 7560}


def test_column_markers_keep_their_sample_after_a_gap(play):
    deliveries = sent(8, drop=range(400, 440))
    for delivery in deliveries:
        delivery[1] = np.hstack([delivery[1], 7.0 * (delivery[1] == 450)])
    got = play(deliveries, Header(2, RATE, ("Cz", "Trigger")))
    assert [(marker.sample, marker.text) for marker in got.markers] == [(450, "7")]


def test_rest_gives_the_samples_held_while_the_rate_is_in_doubt(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(live, "lsl_clock", lambda: clock.now)
    link = Script(clock, PLAIN, sent(5))
    source = LiveSource(link, None, SourceOptions())
    while clock.now < 1000.7:
        assert not len(source.read(0.05).samples)
    held = source.rest().samples[:, 0].tolist()
    assert held == list(range(5 * RATE - 8 * len(link.deliveries))) != []


def test_a_run_stopped_while_the_rate_is_in_doubt_still_records_what_came(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(live, "lsl_clock", lambda: clock.now)
    link, recorded = Script(clock, PLAIN, sent(5)), []

    def record(chunk):
        recorded.extend(chunk.samples[:, 0])
        if clock.now >= 1000.7:
            reader.stop()

    reader = SourceReader(LiveSource(link, None, SourceOptions()))
    reader.recording = SimpleNamespace(add_samples=record)
    reader.run()
    assert reader.failure is None
    assert recorded == list(range(5 * RATE - 8 * len(link.deliveries))) != []
