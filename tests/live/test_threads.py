"""A run's two threads: nothing in the analysis can hold up the source, the recording or a stop."""

import os
import signal
import threading
import time

import numpy as np
import pytest

from rtmon import open_file
from rtmon.stream import Chunk, Marker, Notice
from tests.helpers.live import ONE_CHANNEL, live_run
from tests.helpers.wire import messages_of


class Ramp:
    """Chunks of four samples, each with a marker. It notes which threads read it."""

    info = ONE_CHANNEL

    def __init__(self, chunks, live=True):
        self.firsts, self.live = iter(range(0, 4 * chunks, 4)), live
        self.readers, self.given, self.ended = set(), 0, threading.Event()

    def read(self, timeout):
        time.sleep(0.001)
        self.readers.add(threading.current_thread().name)
        if (first := next(self.firsts, None)) is None:
            self.ended.set()
            return None
        self.given = first + 4
        return Chunk(first + np.arange(4.0)[:, None], markers=(Marker(first, "m"),))

    def rest(self):
        return None


def assert_recorded(file, count):
    chunks = list(open_file(file).chunks())
    assert [x for chunk in chunks for x in chunk.samples[:, 0]] == list(range(count))
    assert [m.sample for chunk in chunks for m in chunk.markers] == list(range(0, count, 4))


def test_an_analysis_that_hangs_holds_up_no_sample_and_then_gets_them_all_in_order(tmp_path):
    source, rows, markers, threads = Ramp(50), [], [], set()

    def listen(message):
        if message.topic == "eeg":
            assert source.ended.wait(30)
            rows.extend(row[0] for row in message.samples)
            threads.add(threading.current_thread().name)
        elif message.topic == "marker":
            markers.append(message.sample)

    with live_run(source, tmp_path / "run.xdf", listen) as run:
        run.go()
    assert rows == list(range(200)) and markers == list(range(0, 200, 4))
    assert (source.readers, threads) == ({"rtmon-reader"}, {"rtmon-analysis"})
    assert_recorded(tmp_path / "run.xdf", 200)


@pytest.mark.parametrize("live", [True, False])
def test_an_error_in_the_analysis_ends_the_run_and_loses_no_sample_or_marker(tmp_path, live):
    source = Ramp(100_000, live)

    def listen(message):
        if message.topic == "eeg":
            while source.given < 100:
                time.sleep(0.001)
            raise ZeroDivisionError

    with live_run(source, tmp_path / "run.xdf", listen) as run, pytest.raises(ZeroDivisionError):
        run.go()
    assert not source.ended.is_set()
    assert_recorded(tmp_path / "run.xdf", source.given)
    assert not {"rtmon-reader", "rtmon-analysis"} & {each.name for each in threading.enumerate()}


def test_a_notice_does_not_wait_for_a_source_that_blocks():
    source, told = Ramp(0), threading.Event()

    def read(timeout):
        run.reader.ring.tell(Notice("word", "Hello."))
        assert told.wait(30)

    source.read = read
    with live_run(source, listen=lambda m: getattr(m, "code", "") == "word" and told.set()) as run:
        run.go()
    assert told.is_set()


@pytest.fixture
def blocking(tmp_path):
    """The flags of a run with a plugin that never returns, and a file that says it was called."""
    plugin, called = tmp_path / "plugin.py", tmp_path / "called"
    plugin.write_text(
        "import pathlib, threading, rtmon\n"
        "def block(samples, rate):\n"
        f"    pathlib.Path({str(called)!r}).touch()\n"
        "    threading.Event().wait()\n"
        "rtmon.register_feature('block', block)\n"
    )
    flags = ["--plugin", plugin, "--features", "z.block.O1", "--model", "none", "--zmq", "none"]
    return ["run", "sim:rest", *flags, "--record", tmp_path / "run.xdf"], called


def test_a_run_of_fixed_duration_ends_although_a_plugin_blocks(rtmon, blocking, tmp_path):
    arguments, called = blocking
    output = rtmon(*arguments, "--duration", 6, "--speed", 4, "--jsonl", timeout=100).stdout
    assert called.exists() and messages_of(output)[-1]["code"] == "stopped"
    assert open_file(tmp_path / "run.xdf").info.duration == 6


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("speed", ["4", "max"])
def test_a_signal_closes_the_recording_although_a_plugin_blocks(spawn, blocking, tmp_path, speed):
    arguments, called = blocking
    run = spawn(*arguments, "--speed", speed)
    while not called.exists():
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.05)
    run.send_signal(signal.SIGTERM)
    errors = run.communicate(timeout=30)[1]
    assert run.returncode == 0 and "Traceback" not in errors
    assert b"<sample_count>" in (tmp_path / "run.xdf").read_bytes()[-2000:]  # The footers.
