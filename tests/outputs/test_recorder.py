"""The recorder, read back by pyxdf."""

import json
import logging
import os
import subprocess
import sys
import threading
import time
from dataclasses import asdict

import numpy as np
import pytest
import pyxdf

from rtmon.errors import UserError
from rtmon.outputs.recorder import Recorder
from rtmon.stream import StreamInfo

INFO = StreamInfo(("C3", "C4"), 100.0, name="head <1> & co", aux=("Counter",), rails=(0, 8400))
posix = pytest.mark.skipif(os.name != "posix", reason="needs RLIMIT_FSIZE")


def feed(recorder, first, count):
    """Samples that hold their own index."""
    index = np.arange(first, first + count, dtype=float)
    recorder.add_samples(np.c_[index, -index], 5000 + index / 100, index[:, None])


def read(path):
    streams, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
    return {s["info"]["name"][0] if s["info"]["type"] != ["EEG"] else "EEG": s for s in streams}


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def path(tmp_path, caplog):
    """A file's name. Any complaint by pyxdf while reading it fails the test."""
    yield tmp_path / "run.xdf"
    records = caplog.get_records("call")
    assert [r.getMessage() for r in records if r.levelno >= logging.ERROR] == []


@pytest.fixture
def disk(monkeypatch):
    """Clear this event and fsync hangs until it is set."""
    ready, fsync = threading.Event(), os.fsync
    ready.set()
    monkeypatch.setattr(os, "fsync", lambda file: ready.wait() and fsync(file))
    yield ready
    ready.set()


def test_everything_comes_back_bit_for_bit(path):
    random = np.random.default_rng(0)
    samples, aux = random.normal(4200, 30, (3000, 2)), random.random((3000, 1))
    samples[100:120] = np.nan
    stamps = 987654.321 + np.arange(3000) / 100 + random.normal(0, 1e-3, 3000)
    notices, body = [], json.dumps({"value": None, "text": "x" * 70000})
    recorder = Recorder(path, INFO, on_trouble=notices.append)
    for start in range(0, 3000, 30):
        reused = samples[start : start + 30].copy()
        recorder.add_samples(reused, stamps[start : start + 30], aux[start : start + 30])
        reused[:] = 0
    recorder.add_marker(stamps[7], "<b>µ & 目</b>")
    recorder.add_marker(stamps[9], "")
    recorder.add_message("estimate.depth", stamps[50], body.encode())
    recorder.close()
    recorder.close()

    streams = read(path)
    np.testing.assert_array_equal(streams["EEG"]["time_series"], samples)
    np.testing.assert_array_equal(streams["EEG"]["time_stamps"], stamps)
    np.testing.assert_array_equal(streams["Aux"]["time_series"], aux)
    assert streams["Markers"]["time_series"] == [["<b>µ & 目</b>"], [""]]
    assert list(streams["Markers"]["time_stamps"]) == [stamps[7], stamps[9]]
    assert streams["rtmon.estimate.depth"]["time_series"] == [[body]]
    assert streams["rtmon.estimate.depth"]["info"]["type"] == ["rtmon"]
    assert streams["EEG"]["footer"]["info"]["sample_count"] == ["3000"]
    assert notices == []


def test_the_header_describes_the_stream_whatever_its_names_hold(path):
    info = StreamInfo(("C3", "a<b>&\x00\udc80"), 127.09, name="\x1b]]>", simulated=True)
    Recorder(path, info, on_trouble=print).close()
    header = read(path)["EEG"]["info"]
    desc = header["desc"][0]
    assert (header["nominal_srate"], header["channel_format"]) == (["127.09"], ["double64"])
    first, second = desc["channels"][0]["channel"]
    assert (first["label"], first["unit"]) == (["C3"], ["microvolts"])
    assert second["label"][0].strip() == "a<b>&"
    assert desc["rtmon"][0]["version"] == ["1"]
    assert json.loads(desc["rtmon"][0]["info"][0]) == json.loads(json.dumps(asdict(info)))


def test_clock_offsets_and_boundaries_recur_and_move_no_stamp(path):
    recorder = Recorder(path, INFO, on_trouble=print)
    for first in range(0, 3300, 1100):
        size = path.stat().st_size
        feed(recorder, first, 1100)
        until(lambda size=size: path.stat().st_size > size)
    recorder.close()
    eeg = read(path)["EEG"]
    assert list(eeg["clock_values"]) == [0, 0, 0]
    np.testing.assert_array_equal(eeg["time_stamps"], 5000 + np.arange(3300) / 100)
    assert path.read_bytes().count(bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")) == 3


@pytest.mark.parametrize(
    ("name", "words"),
    [("old.xdf", "never overwrites"), ("no/such.xdf", "Cannot record"), ("a.edf", "end in .xdf")],
)
def test_a_bad_path_is_refused_and_nothing_is_touched(tmp_path, name, words):
    (tmp_path / "old.xdf").write_text("precious")
    with pytest.raises(UserError, match=words):
        Recorder(tmp_path / name, INFO, on_trouble=print)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


def test_a_hung_disk_blocks_no_call_and_leaves_a_gap_of_the_right_length(path, disk):
    notices = []
    recorder = Recorder(path, INFO, on_trouble=notices.append, backlog=20_000)
    disk.clear()
    for first in range(0, 60_000, 100):
        feed(recorder, first, 100)
    recorder.add_marker(5500.0, "in the gap")
    assert [(n.code, n.level) for n in notices] == [("recording", "error")]
    disk.set()
    total = 60_000
    while len(notices) < 2:
        feed(recorder, total, 1)
        total += 1
        time.sleep(0.01)
    recorder.close()

    streams = read(path)
    column = streams["EEG"]["time_series"][:, 0]
    kept = np.isfinite(column)
    assert len(column) == len(streams["Aux"]["time_series"]) == total
    assert kept[0] and kept[-1] and (~kept).sum() == notices[1].lost > 59_000
    np.testing.assert_array_equal(column[kept], np.flatnonzero(kept))
    np.testing.assert_allclose(streams["EEG"]["time_stamps"], 5000 + np.arange(total) / 100, 1e-12)
    assert streams["Markers"]["time_series"] == [["in the gap"]]


def test_recorded_counts_only_what_is_synced(path, disk):
    recorder = Recorder(path, INFO, on_trouble=print)
    feed(recorder, 0, 200)
    until(lambda: recorder.recorded == 2)
    disk.clear()
    feed(recorder, 200, 100)
    assert recorder.recorded == 2
    feed(recorder, 300, 3000)
    assert recorder.recorded is None
    disk.set()
    until(lambda: recorder.recorded == 33)
    recorder.close()


def test_with_wait_a_slow_disk_loses_nothing(path, disk):
    notices = []
    recorder = Recorder(path, INFO, on_trouble=notices.append, wait=True, backlog=20_000)
    disk.clear()
    threading.Timer(0.3, disk.set).start()
    for first in range(0, 10_000, 100):
        feed(recorder, first, 100)
    assert disk.is_set()
    recorder.close()
    np.testing.assert_array_equal(read(path)["EEG"]["time_series"][:, 0], np.arange(10_000))
    assert notices == []


PRELUDE = """
import json, sys, time
from pathlib import Path
import numpy as np
from rtmon.outputs.recorder import Recorder
from rtmon.stream import StreamInfo
path, notices, fed = Path(sys.argv[1]), [], 0
def start(**options):
    return Recorder(path, StreamInfo(("C3",), 100.0), on_trouble=notices.append, **options)
def feed(recorder, count):
    global fed
    index = fed + np.arange(count, dtype=float)
    recorder.add_samples(index[:, None], 5000 + index / 100, None)
    fed += count
def room(size):
    import resource
    hard = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    resource.setrlimit(resource.RLIMIT_FSIZE, (hard if size is None else size, hard))
def until(condition):
    while not condition():
        time.sleep(0.01)
"""


def child(path, script):
    """Run a recorder in its own process, and return the samples fed and the notices."""
    ending = "\nprint(json.dumps([fed, [(n.level, n.text, n.lost) for n in notices]]))"
    command = [sys.executable, "-c", PRELUDE + script + ending, str(path)]
    return json.loads(subprocess.check_output(command, timeout=60))


def test_a_killed_process_leaves_all_but_its_last_second(path):
    script = """
recorder = start()
while True:
    feed(recorder, 10)
    print(fed, flush=True)
    time.sleep(0.1)
"""
    command = [sys.executable, "-c", PRELUDE + script, str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        fed = [int(process.stdout.readline()) for _ in range(25)]
        process.kill()
        fed += map(int, process.stdout)
    column = read(path)["EEG"]["time_series"][:, 0]
    assert len(column) >= fed[-1] - 100
    np.testing.assert_array_equal(column, np.arange(len(column)))


FILL_THE_DISK = """
recorder = start({options})
empty = path.stat().st_size
feed(recorder, 100)
until(lambda: path.stat().st_size > empty + 1700)
room(path.stat().st_size + 500)
feed(recorder, 100)
recorder.add_message("late", 5001.0, b"{{}}")
until(lambda: notices)
for _ in range(50):
    feed(recorder, 100)
"""
MAKE_ROOM = """
room(None)
until(lambda: notices[-1].level == "info")
while len(notices) == 3:
    feed(recorder, 1)
    time.sleep(0.01)
recorder.close()
"""


@posix
def test_a_disk_that_is_full_for_a_while_loses_nothing(path):
    fed, notices = child(path, FILL_THE_DISK.format(options="") + MAKE_ROOM)
    assert [level for level, _, _ in notices] == ["error", "info"]
    assert "NOT RECORDING" in notices[0][1] and "File too large" in notices[0][1]
    streams = read(path)
    np.testing.assert_array_equal(streams["EEG"]["time_series"][:, 0], np.arange(fed))
    assert streams["rtmon.late"]["time_series"] == [["{}"]]


@pytest.mark.slow
@posix
@pytest.mark.parametrize("wait", [False, True])
def test_a_disk_that_is_full_for_long_leaves_a_gap(path, wait):
    options = f"backlog=20_000, wait={wait}"
    fed, notices = child(path, FILL_THE_DISK.format(options=options) + MAKE_ROOM)
    column = read(path)["EEG"]["time_series"][:, 0]
    kept = np.isfinite(column)
    assert len(column) == fed and kept[-1]
    assert (~kept).sum() == sum(lost for _, _, lost in notices) > 3000
    np.testing.assert_array_equal(column[kept], np.flatnonzero(kept))


@posix
def test_a_disk_that_stays_full_keeps_what_it_had_and_says_what_is_missing(path):
    fed, notices = child(path, FILL_THE_DISK.format(options="") + "recorder.close()")
    np.testing.assert_array_equal(read(path)["EEG"]["time_series"][:, 0], np.arange(100))
    level, text, lost = notices[-1]
    assert (level, lost) == ("error", fed - 100) and "incomplete" in text


@posix
def test_a_disk_that_is_full_at_the_start_is_refused_and_no_stub_is_left(path):
    script = """
from rtmon.errors import UserError
room(50)
try:
    start()
except UserError:
    fed = "refused"
"""
    assert child(path, script) == ["refused", []]
    assert not path.exists()
