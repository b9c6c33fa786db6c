"""Markers and time stamps as real programs send them, over real LSL."""

import time

import numpy as np
import pylsl
import pytest

from tests.helpers.outlets import Sender, emotiv_rows, emotivpro, outlet, ramp

EMOTIV_MARKER = ["MarkerTime", "MarkerValue", "CurrentTime"]


def placed(got):
    return sorted((marker.sample, marker.text) for marker in got.markers)


@pytest.mark.slow
def test_emotiv_s_markers_are_placed_by_their_time_and_not_doubled_by_the_column(keep, listen):
    column = {}

    def rows(index):
        table = emotiv_rows(index)
        table[:, -1] = [column.get(sample, 0) for sample in index]
        return table

    sender = keep(Sender(emotivpro(), 128, rows))
    markers = outlet("task", EMOTIV_MARKER, 0, kind="Markers", form="double64")
    got = listen()
    got.told("markers")
    got.more(8)

    def send(sample, value):
        wall = 1.7e9  # Another computer's, and wrong.
        markers.push_sample([wall, value, wall + 0.25], sender.began + sample / 128 + 0.25)

    at = int((pylsl.local_clock() - sender.began) * 128) + 256
    column |= {at + 7: 7, at + 27: 7, at + 40: 9}
    send(50, 3)
    send(at, 7)
    send(at + 20, 7)
    got.until(lambda got: got.count > at + 50 and len(got.markers) >= 4)
    assert placed(got) == [(50, "3"), (at, "7"), (at + 20, "7"), (at + 40, "9")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "columns", "form", "samples", "texts"),
    [
        (
            "annotations",
            ["blink", "eyes closed"],
            "double64",
            [[0, -1], [0, 0], [0.5, 2]],
            [(10, "eyes closed"), (30, "blink"), (30, "eyes closed")],
        ),
        ("Markers", 3, "double64", [[1.7e9, 7, 1.7e9], [1, 2, 3]], [(10, "7"), (20, "1 2 3")]),
        ("Markers", EMOTIV_MARKER, "float32", [[1.7e9, 7, 1.7e9 + 128]], [(10, "7")]),
    ],
)
def test_each_layout_of_markers_gives_its_text(keep, listen, kind, columns, form, samples, texts):
    sender = keep(Sender(outlet("amp", ["C3"], 128), 128, ramp(1)))
    markers = outlet("events", columns, 0, kind=kind, form=form)
    got = listen()
    got.told("markers")
    got.more(8)
    for number, sample in enumerate(samples, 1):
        markers.push_sample(sample, sender.began + 10 * number / 128)
    assert placed(got.until(lambda got: len(got.markers) >= len(texts))) == texts


def test_unix_milliseconds_are_one_notice(keep, listen):
    class InMilliseconds:
        def __init__(self, out):
            self.wait_for_consumers, self._push = out.wait_for_consumers, out.push_chunk
            self.unix = time.time() - pylsl.local_clock()

        def push_chunk(self, rows, stamps):
            self._push(rows, [(stamp + self.unix) * 1000 for stamp in stamps])

    out = InMilliseconds(outlet("amp", ["C3"], 256))
    keep(Sender(out, 256, ramp(1), drop=(512,)))
    got = listen().more(700)
    assert len(got.said("clock")) == 1
    assert got.missing.tolist() == list(range(512, 520))
    assert np.allclose(np.diff(got.stamps), 1 / 256, rtol=0.03)


@pytest.mark.slow
def test_openvibe_is_found_and_markers_on_the_lsl_clock_are_in_place(keep, listen):
    class FromItsStart:
        """Chunks of 32, sample by sample, and stamped from 0."""

        def __init__(self, out):
            self.wait_for_consumers, self._push = out.wait_for_consumers, out.push_sample

        def push_chunk(self, rows, stamps):
            if (stop := int(rows[-1, 0]) + 1) % 32 == 0:
                for index in range(stop - 32, stop):
                    self._push([index], index / 128)
                    time.sleep(0.002 * (index % 32 == 1))  # The first ones come on their own.

    out = FromItsStart(outlet("openvibeSignal", ["C3"], 128, kind="signal"))
    sender = keep(Sender(out, 128, ramp(1)))
    markers = outlet("task", 1, 0, kind="Markers", form="string")
    got = listen()
    got.told("markers")
    got.more(400)
    markers.push_sample(["lsl"], sender.began + 350 / 128)
    markers.push_sample(["own"], 370 / 128)
    got.until(lambda got: len(got.markers) == 2)
    # Aligning by the first samples of a chunk would be 30 samples early.
    assert placed(got) == [(pytest.approx(350, abs=10), "lsl"), (pytest.approx(370, abs=2), "own")]
    assert [notice.level for notice in got.said("clock")] == ["info"]
    assert not len(got.missing)
