"""BrainFlow's own synthetic and playback boards."""

import gc
from contextlib import closing

import numpy as np
import pytest
from brainflow.board_shim import BoardShim, BrainFlowInputParams
from brainflow.data_filter import DataFilter

from rtmon.errors import UserError
from rtmon.sources import brainflow, open_source
from rtmon.stream import SourceOptions
from tests.helpers.collect import Collected


def board(spec):
    return closing(open_source(f"brainflow:{spec}", SourceOptions()))


def test_the_synthetic_board_gives_its_tones_and_can_be_opened_again():
    with board("synthetic") as source:
        got = Collected(source).more(500)
        with pytest.raises(UserError, match=r"already open.*error 16"), board("-1"):
            pass
        gc.collect()
        assert not got.more(50).said("reconnect")
    info = source.info
    assert (len(info.channels), info.channels[0], info.rate, info.simulated) == (
        16,
        "Fz",
        250,
        True,
    )
    assert not len(got.missing)
    spectrum = np.abs(np.fft.rfft(got.samples[:500, :3], axis=0))[1:]
    assert ((spectrum.argmax(axis=0) + 1) / 2).tolist() == [5, 10, 15]
    with board("SYNTHETIC_BOARD") as source:
        assert source.info == info


class SameBoard(BoardShim):
    """BrainFlow knows a session by its board and parameters, so this one reaches rtmon's."""

    def __del__(self):
        pass


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "why"), [("stop_stream", "silent for 1 s"), ("release_session", "error 15")]
)
def test_a_board_that_stops_is_opened_again(monkeypatch, fault, why):
    monkeypatch.setattr(brainflow, "_SILENCE_TIMEOUT", 1.0)
    with board("synthetic") as source:
        got = Collected(source).more(100)
        getattr(SameBoard(-1, BrainFlowInputParams()), fault)()
        assert why in got.told("reconnect").text
        before = got.count
        lost = got.told("gap").lost
        gc.collect()
        got.more(100)
    assert got.missing.tolist() == list(range(before, before + lost))
    assert len(got.said("reconnect")) == 1 and got.said("resumed")


@pytest.fixture
def unicorn_file(tmp_path):
    index = np.delete(np.arange(300), range(100, 110))
    table = np.zeros((19, len(index)))
    table[:8], table[15], table[16], table[17] = index, index + 1, 1, 1.7e9 + index / 250
    DataFilter.write_file(table, str(tmp_path / "a b.csv"), "w")
    return tmp_path / "a b.csv"


def test_playback_gives_every_sample_and_its_gap_then_ends(unicorn_file):
    with board(f"playback?file={unicorn_file}&master_board=unicorn") as source:
        got = Collected(source).to_end()
    expected = np.arange(300.0)
    expected[100:110] = np.nan
    assert source.info.device == "unicorn"
    assert np.array_equal(got.samples[:, 7], expected, equal_nan=True)
    assert [notice.lost for notice in got.said("gap")] == [10]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("unicron", "such as unicorn"),
        ("", "no board called"),
        ("epoc", "no Emotiv board"),
        ("g.nautilus", "Use lsl:"),
        ("cyton", "parameter is missing.*error 13"),
        ("synthetic?colour=red", "no parameter called 'colour'"),
        ("synthetic?timeout=soon", "not a number"),
        ("playback?file={file}", "master_board"),
        ("playback?file={file}&master_board=cyton", "24 columns"),
        ("playback?file={file}.gone&master_board=8", "cannot be read"),
    ],
)
def test_mistakes_are_explained(spec, message, unicorn_file):
    with pytest.raises(UserError, match=message), board(spec.format(file=unicorn_file)):
        pass
