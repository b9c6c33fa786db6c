"""Whatever happens to a file, it reads or is refused with a UserError."""

from contextlib import suppress
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmon.errors import UserError
from rtmon.formats import open_recording
from rtmon.formats.export import export
from rtmon.formats.xdf.writer import XdfStream, XdfWriter
from rtmon.stream import SourceOptions

pytestmark = pytest.mark.filterwarnings("error")

SCRAPS = st.binary(min_size=1, max_size=4) | st.sampled_from(
    [b"-1", b"0", b"99999999", b"1e308", b"nan", b'"', b"\n", b",", b";", b" ", b"\xff" * 8]
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, eeg):
    folder = tmp_path_factory.mktemp("damaged")
    rows, times = eeg[:30], np.arange(30) / 10
    np.save(folder / "whole.npy", rows)
    writer = XdfWriter(folder / "whole.xdf")
    cues = (XdfStream("cues", "Markers"), [1.0], [b"go"])
    writer.write([(XdfStream("amp", "EEG", 10.0, 3), times, rows), cues])
    writer.close()
    for suffix in ("edf", "bdf", "csv"):
        export(open_recording(folder / "whole.xdf", SourceOptions()), folder / f"whole.{suffix}")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["edf", "bdf", "csv", "xdf", "npy"])
@settings(max_examples=150)
@given(data=st.data())
def test_damage_never_crashes(folder, suffix, data):
    content = bytearray((folder / f"whole.{suffix}").read_bytes())
    places = st.integers(0, len(content) - 1)
    for at, scrap in data.draw(st.lists(st.tuples(places, SCRAPS), max_size=4)):
        content[at : at + len(scrap)] = scrap
    path = folder / f"damaged.{suffix}"
    path.write_bytes(content[: data.draw(st.none() | places)])
    with suppress(UserError):
        recording = open_recording(path, SourceOptions(rate=10 if suffix == "npy" else None))
        for chunk in islice(recording.chunks(), 20):
            assert chunk.samples.shape[1:] == (len(recording.info.channels),)


@pytest.mark.parametrize(
    "suffix", ["edf", "xdf", "mat", "set", "npy", "hdf5", "vhdr", "fif", "gdf", "csv", "png"]
)
def test_a_foreign_file_is_refused_by_name(tmp_path, load, suffix):
    path = tmp_path / f"photo.{suffix}"
    path.write_bytes(b"\x89PNG\r\n" + np.random.default_rng(0).bytes(4000))
    with pytest.raises(UserError, match=path.name):
        load(path, rate=250)


def test_a_missing_file_or_a_folder(tmp_path, load):
    with pytest.raises(UserError, match="cannot be read"):
        load(tmp_path / "absent.edf")
    with pytest.raises(UserError, match="not a file"):
        load(tmp_path)
