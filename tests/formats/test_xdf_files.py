import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rtmon import open_file
from rtmon.errors import UserError
from rtmon.formats import open_recording
from rtmon.formats.xdf import chunks
from rtmon.formats.xdf.writer import XdfStream
from rtmon.outputs.recorder import Recorder
from rtmon.stream import SourceOptions, StreamInfo
from tests.helpers.xdf_files import signal, write

INFO = StreamInfo(
    ("C3", "ECG", "7"), 250.0, "é<1>", "gone", (0.2, 45.0), (-9.0, 9.0), None, True, ("Counter",)
)


@pytest.fixture
def own(tmp_path, eeg):
    samples = eeg / 3
    samples[100:120] = np.nan
    # The stamps and the counter both jump: a reader that looked for loss would find some.
    stamps = 50 + np.arange(1000) / 250 + 9 * (np.arange(1000) >= 500)
    recorder = Recorder(tmp_path / "own.xdf", INFO, on_trouble=print)
    recorder.add_samples(samples, stamps, stamps[:, None] * 250)
    recorder.add_marker(stamps[700], "go")
    recorder.add_message("status", 51.0, b'{"a": 1}')
    recorder.close()
    return tmp_path / "own.xdf", samples, stamps


def test_own_recordings_come_back_exactly(load, own):
    path, samples, stamps = own
    read = load(path)
    assert read.info == replace(INFO, duration=4.0)
    assert read.samples.tobytes() == samples.tobytes()
    assert_array_equal(read.chunks[0].aux[:, 0], stamps * 250)
    assert read.markers == [(700, "go")]
    [own] = [each for each in chunks.index(path)[0] if each.text("name") == "rtmon.status"]
    assert [entry[1:] for entry in chunks.strings(path, own)] == [(51.0, '{"a": 1}')]


def test_flags_apply_to_own_recordings(load, own):
    read = load(own[0], channels=("ECG",), rate=500, unit="mV")
    assert (read.info.channels, read.info.rate, read.info.simulated) == (("ECG",), 500, True)
    assert_array_equal(read.samples, own[1][:, [1]] * 1000)


def test_a_newer_version_is_refused(load, own):
    path = own[0]
    path.write_bytes(path.read_bytes().replace(b"<version>1</", b"<version>2</"))
    with pytest.raises(UserError, match=r"version 2.*Upgrade"):
        load(path)


def test_a_file_cut_mid_chunk_gives_its_whole_samples(load, own):
    path, samples, _ = own
    content = path.read_bytes()
    path.write_bytes(content[: content.index(samples[600].tobytes()) + 5])
    read = load(path)
    assert_array_equal(read.samples, samples[:600])
    assert "truncated" in read.codes


COUNT = 20_000
STEADY = np.arange(COUNT) / 250
TIMINGS = {
    "steady": STEADY,
    "jittered": STEADY + np.random.default_rng(1).exponential(0.003, COUNT),
    "bunched": np.ceil(STEADY * 8 + 1e-9) / 8,
    "stalled, then caught up": np.where((STEADY > 10) & (STEADY < 15), 15, STEADY),
    "slow amplifier": STEADY * 1.01,
    "set back": STEADY - 100 * (STEADY > 30),
}


@pytest.mark.parametrize("timing", TIMINGS)
def test_odd_stamps_are_not_loss(tmp_path, load, timing):
    rows = np.random.default_rng(0).normal(0, 20, (COUNT, 1))
    read = load(write(tmp_path / "a.xdf", (signal("amp", "Cz"), 1000 + TIMINGS[timing], rows)))
    assert_array_equal(read.samples, rows)


@pytest.mark.parametrize(
    ("timing", "lost", "error"), [("steady", 1, 0), ("steady", 900, 0), ("jittered", 100, 1)]
)
@pytest.mark.parametrize("at", [3000, 8192])
def test_dropped_samples_become_a_gap(tmp_path, load, timing, lost, error, at):
    kept = np.delete(np.arange(COUNT), slice(at, at + lost))
    pieces = (
        (signal("amp", "Cz"), 1000 + TIMINGS[timing][kept], np.sin(kept)[:, None] * 20),
        (XdfStream("cues", "Markers"), [900.0, 1060.0], [b"early", b"go"]),
    )
    read = load(write(tmp_path / "a.xdf", *pieces))
    missing = np.flatnonzero(np.isnan(read.samples))
    assert (missing[0], len(missing)) == (at, pytest.approx(lost, abs=error))
    assert read.markers == [(pytest.approx(15_000, abs=2 * error), "go")]
    assert "left_out" in read.codes


def test_of_two_eeg_streams_the_choice_is_reported_and_can_be_changed(tmp_path, load, eeg):
    small, large = signal("small", "Oz"), signal("large", "C3", "C4")
    path = write(
        tmp_path / "a.xdf", (small, STEADY[:1000], eeg[:, :1]), (large, STEADY[:1000], eeg[:, 1:])
    )
    assert (load(path).info.name, load(path).codes) == ("large", ["left_out"])
    assert_array_equal(load(path, channels=("Oz",)).samples, eeg[:, :1])


def test_twin_streams_are_chosen_by_number_or_name(tmp_path, eeg, rtmon):
    names = ("amp", "amp", "other")
    pieces = [(signal(name, "Cz"), STEADY[:1000], eeg[:, [n]]) for n, name in enumerate(names)]
    path = write(tmp_path / "a.xdf", *pieces)
    assert '"a.xdf?stream=2"' in rtmon("convert", path, tmp_path / "a.csv").stderr
    for choice, column in (("1", 0), ("2", 1), ("other", 2)):
        (chunk,) = open_file(f"{path}?stream={choice}").chunks()
        assert_array_equal(chunk.samples, eeg[:, [column]])
    for choice in ("amp", "9"):
        with pytest.raises(UserError, match=r"numbers: 1 \(amp\).* 2 \(amp\)"):
            open_file(f"{path}?stream={choice}")


def test_markers_alone_are_refused(tmp_path, load):
    with pytest.raises(UserError, match="no EEG; its streams are cues"):
        load(write(tmp_path / "a.xdf", (XdfStream("cues", "Markers"), [1.0], [b"go"])))


def test_memory_does_not_grow_with_the_file(tmp_path):
    count = 600_000
    stream = signal("amp", *(f"Ch{n}" for n in range(8)))
    path = write(tmp_path / "a.xdf", (stream, np.arange(count) / 250, np.ones((count, 8))))
    tracemalloc.start()
    try:
        chunks = open_recording(path, SourceOptions()).chunks()
        assert sum(len(chunk.samples) for chunk in chunks) == count
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()
