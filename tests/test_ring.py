"""The ring buffer loses nothing silently."""

import threading

import numpy as np

from rtmon.ring import RingBuffer
from rtmon.stream import Chunk, Marker


def counting(start, stop, **extra):
    values = np.arange(start, stop, dtype=float)
    return Chunk(values[:, None], values, **extra)


def drain(ring, most=7):
    return list(iter(lambda: ring.read(most=most, timeout=5), None))


def test_a_patient_writer_loses_nothing_and_markers_follow_their_samples():
    ring = RingBuffer(16, channels=1)

    def write():
        for start in range(0, 1000, 50):
            ring.write(counting(start, start + 50, markers=(Marker(start, "m"),)), patience=None)
        ring.close()

    threading.Thread(target=write).start()
    chunks = drain(ring)
    assert np.vstack([chunk.samples for chunk in chunks]).ravel().tolist() == list(range(1000))
    read = np.cumsum([len(chunk.samples) for chunk in chunks])
    markers = [(m.sample, n) for chunk, n in zip(chunks, read, strict=True) for m in chunk.markers]
    assert [sample for sample, _ in markers] == list(range(0, 1000, 50))
    assert all(sample < n for sample, n in markers)


def test_an_overrun_is_counted_and_becomes_a_gap_of_the_same_length():
    ring = RingBuffer(16, channels=1)
    ring.write(counting(0, 50), patience=0)
    ring.close()
    chunks = drain(ring)
    samples = np.vstack([chunk.samples for chunk in chunks]).ravel()
    assert np.isnan(samples[:34]).all()
    assert samples[34:].tolist() == list(range(34, 50))
    assert [(n.code, n.lost) for chunk in chunks for n in chunk.notices] == [("overrun", 34)]
