"""A run's two threads: no hand-over while all is well, and no take can hold up the source."""

import itertools
import threading
import time

import numpy as np
import pytest

from rtmon.live import crew
from rtmon.live.reader import SourceReader
from rtmon.stream import Chunk, Marker, Notice, StreamInfo


class Ramp:
    """Chunks of four samples, each with a marker. It notes which thread read each."""

    info, live = StreamInfo(("Cz",), 128.0), True

    def __init__(self, chunks, pause=0.0):
        self.firsts, self.pause = iter(range(0, 4 * chunks, 4)), pause
        self.readers = {}

    def read(self, timeout):
        time.sleep(self.pause)
        if (first := next(self.firsts, None)) is None:
            return None
        self.readers[first] = threading.get_ident()
        return Chunk(first + np.arange(4.0)[:, None], markers=(Marker(first, "m"),))

    def rest(self):
        return None


def run(source, take=lambda chunk: True, record=None, acquisition=None):
    """The chunks that were taken, each with the thread that took it."""
    taken, acquisition = [], acquisition or SourceReader(source)
    acquisition.start(record)

    def logged(chunk):
        taken.append((chunk, threading.get_ident()))
        return take(chunk)

    crew.Crew(acquisition, logged, most=128).run()
    return taken


def assert_whole(taken, chunks):
    assert [x for chunk, _ in taken for x in chunk.samples[:, 0]] == list(range(4 * chunks))
    assert [m.sample for chunk, _ in taken for m in chunk.markers] == list(range(0, 4 * chunks, 4))


def test_while_all_is_well_the_reader_takes_its_own_chunks(monkeypatch):
    monkeypatch.setattr(crew, "_SLOW", 60)
    monkeypatch.setattr(crew, "_WATCH", 60)
    source = Ramp(50)
    taken = run(source)
    assert_whole(taken, 50)
    assert [thread for _, thread in taken] == list(source.readers.values())


def test_a_take_that_hangs_holds_up_neither_the_source_nor_the_recording():
    all_recorded = threading.Event()

    def record(chunk):
        if chunk.samples[-1, 0] == 199:
            all_recorded.set()

    assert_whole(run(Ramp(50), lambda chunk: all_recorded.wait(30), record), 50)


def test_after_slow_takes_the_reader_only_reads(monkeypatch):
    monkeypatch.setattr(crew, "_WATCH", 60)
    monkeypatch.setattr(crew, "_WARY", 60)
    source = Ramp(50, pause=0.005)
    taken = run(source, lambda chunk: time.sleep(0.02) is None)
    assert_whole(taken, 50)
    assert len({thread for _, thread in taken}) == 2 and len(set(source.readers.values())) == 1


def test_order_holds_and_takes_never_overlap_while_the_threads_keep_swapping(monkeypatch):
    monkeypatch.setattr(crew, "_SEVERAL", 1)
    for name in ("_WATCH", "_SLOW", "_WARY"):
        monkeypatch.setattr(crew, name, 0.001)
    random, alone, source = np.random.default_rng(0), threading.Lock(), Ramp(1500, pause=0.0005)

    def take(chunk):
        assert alone.acquire(False)
        time.sleep(0.01 * (random.random() < 0.05))
        alone.release()
        return True

    recorded = []
    assert_whole(run(source, take, lambda chunk: recorded.append((chunk, None))), 1500)
    assert_whole(recorded, 1500)
    assert len(list(itertools.groupby(source.readers.values()))) > 4


def test_a_notice_does_not_wait_for_a_source_that_blocks():
    source, told = Ramp(0), threading.Event()
    acquisition = SourceReader(source)

    def read(timeout):
        acquisition.ring.tell(Notice("word", "Hello."))
        assert told.wait(30)

    source.read = read
    run(source, lambda chunk: not (chunk.notices and told.set()), acquisition=acquisition)
    assert told.is_set() and acquisition.failure is None


@pytest.mark.parametrize("live", [True, False])
def test_a_take_ends_the_run_by_its_answer_or_its_error(live):
    def endless():
        source = Ramp(100_000, pause=0.001)
        source.live = live
        return source

    source, recorded = endless(), []
    assert len(run(source, lambda chunk: False, recorded.append)) == 1
    assert [chunk.samples[0, 0] for chunk in recorded] == list(source.readers)
    with pytest.raises(ZeroDivisionError):
        run(endless(), lambda chunk: 1 / 0)
    assert "rtmon-crew" not in [thread.name for thread in threading.enumerate()]
