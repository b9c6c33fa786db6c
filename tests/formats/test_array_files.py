"""MATLAB, EEGLAB, NumPy, g.Recorder, BrainVision, FIF and GDF, written here from their layouts."""

import struct

import h5py
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from scipy.io.matlab import MatlabObject

from rtmon.errors import UserError

NAMES = ("C3", "C4", "Cz")


def cell(*items):
    return np.array(items, dtype=object)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transposed", [False, True])
def test_npy_in_any_orientation(tmp_path, load, eeg, order, transposed):
    np.save(tmp_path / "a.npy", np.array(eeg.T if transposed else eeg, order=order))
    assert_array_equal(load(tmp_path / "a.npy", rate=250, channels=NAMES).samples, eeg)


def test_a_cut_npy_gives_its_whole_samples(tmp_path, load, eeg):
    path = tmp_path / "a.npy"
    np.save(path, eeg)
    path.write_bytes(path.read_bytes()[:-30])
    read = load(path, rate=250)
    assert_array_equal(read.samples, eeg[:-2])
    assert read.codes == ["truncated"]


def test_pickles_are_refused(tmp_path, load):
    np.save(tmp_path / "a.npy", cell({}, {}))
    with pytest.raises(UserError, match="array of object"):
        load(tmp_path / "a.npy", rate=250)


def test_gtec_hackathon_mat(tmp_path, load, eeg):
    trig = np.zeros((1000, 1))
    trig[100:150], trig[400] = 1, -1
    savemat(tmp_path / "a.mat", {"y": eeg, "trig": trig, "fs": 250})
    read = load(tmp_path / "a.mat")
    assert_array_equal(read.samples, eeg)
    assert (read.info.rate, read.markers) == (250, [(100, "1"), (400, "-1")])


@pytest.mark.parametrize("as_object", [False, True])
def test_gtec_export(tmp_path, load, eeg, as_object):
    export = {
        "data": eeg[None],
        "samplingfrequency": 250,
        "channelname": cell(*NAMES),
        "marker": np.array([[11, 1, 2], [21, 1, 1]]),
        "markername": cell("left", "right"),
    }
    if as_object:
        fields = np.empty((1, 1), [(name, object) for name in export])
        fields[0, 0] = tuple(export.values())
        export = MatlabObject(fields, "data")
    savemat(tmp_path / "a.mat", {"P_C_S": export})
    read = load(tmp_path / "a.mat")
    assert_array_equal(read.samples, eeg)
    assert (read.info.channels, read.markers) == (NAMES, [(10, "right"), (20, "left")])


def test_simulink_log_with_time_first(tmp_path, load, eeg):
    savemat(tmp_path / "a.mat", {"y": np.vstack([np.arange(1000) / 256, eeg.T])})
    read = load(tmp_path / "a.mat")
    assert read.info.rate == 256
    assert_array_equal(read.samples, eeg)


def test_a_variable_for_each_channel(tmp_path, load, eeg):
    savemat(tmp_path / "a.mat", dict(zip(NAMES, eeg.T, strict=True)))
    assert load(tmp_path / "a.mat", rate=250).info.channels == NAMES


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": np.ones((99, 3)), "b": np.ones((99, 3))}, "Any of a, b"),
        ({"a": np.ones((9, 99, 3))}, "separate trials"),
        ({"note": "hello"}, "no array of samples"),
        ({"nbchan": 3, "srate": 250, "data": "gone.fdt"}, r"gone\.fdt, which is missing"),
    ],
)
def test_matlab_refusals(tmp_path, load, variables, message):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(UserError, match=message):
        load(tmp_path / "a.mat", rate=250)


def test_a_mat_file_that_crashes_scipy_is_refused(tmp_path, load, eeg):
    path = tmp_path / "a.mat"
    savemat(path, {"y": eeg})
    doubles = struct.pack("<II", 9, eeg.nbytes)
    path.write_bytes(path.read_bytes().replace(doubles, b"\0" + doubles[1:]))
    with pytest.raises(UserError, match="damaged"):
        load(path, rate=250)


def test_eeglab_with_an_fdt_and_a_boundary(tmp_path, load, eeg):
    eeg.astype("<f4").tofile(tmp_path / "a.fdt")
    events = np.array([(7, 11), ("boundary", 500.5)], [("type", object), ("latency", object)])
    sites = np.array([(name,) for name in NAMES], [("labels", object)])
    sizes = {"nbchan": 3, "pnts": 1000, "trials": 1, "srate": 250}
    savemat(tmp_path / "a.set", {**sizes, "data": "a.fdt", "event": events, "chanlocs": sites})
    read = load(tmp_path / "a.set")
    expected = eeg.astype("<f4")
    expected[500] = np.nan
    assert_array_equal(read.samples, expected)
    assert (read.info.channels, read.markers) == (NAMES, [(10, "7"), (500, "boundary")])


def test_eeglab_saved_as_7_3(tmp_path, load, eeg):
    samples = np.tile(eeg, (10, 1))
    with h5py.File(tmp_path / "a.set", "w", userblock_size=512) as file:

        def put(name, value):
            is_text = isinstance(value, str)
            stored = np.array([[ord(c)] for c in value], "u2") if is_text else np.atleast_2d(value)
            file[name] = stored
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
            return file[name].ref

        for name, value in {"data": samples, "nbchan": 3.0, "srate": 250.0, "trials": 1.0}.items():
            put(f"EEG/{name}", value)
        fields = {"chanlocs/labels": NAMES, "event/type": ("go", 2.0), "event/latency": (5.0, 9.0)}
        for name, values in fields.items():
            refs = [[put(f"#refs#/{name[-4:]}{n}", value)] for n, value in enumerate(values)]
            file.create_dataset(f"EEG/{name}", data=refs, dtype=h5py.ref_dtype)
        for name in ("EEG", "EEG/chanlocs", "EEG/event"):
            file[name].attrs["MATLAB_class"] = np.bytes_("struct")
    with (tmp_path / "a.set").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    read = load(tmp_path / "a.set")
    assert_array_equal(read.samples, samples)
    assert (read.info.channels, read.markers) == (NAMES, [(4, "go"), (8, "2")])


def test_grecorder(tmp_path, load, eeg):
    channels = "".join(
        f"<ChannelProperties><ChannelName>{name}</ChannelName></ChannelProperties>"
        for name in NAMES
    )
    task = (
        '<?xml version="1.0" encoding="utf-16"?><Task><SamplingFrequency>256</SamplingFrequency>'
        f"<ChannelProperties>{channels}</ChannelProperties></Task>"
    )
    kinds = "<A><{0}><Name>tone</Name><ID>4</ID></{0}></A>".format("AsynchronSignalDescription")
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file["RawData/Samples"] = eeg
        file["RawData/AcquisitionTaskDescription"] = np.array([task.encode()])
        file["AsynchronData/AsynchronSignalTypes"] = [kinds]
        file["AsynchronData/Time"] = [[11], [15], [31]]
        file["AsynchronData/TypeID"] = [[4], [4], [5]]
        file["AsynchronData/Value"] = [[1], [0], [1]]
    read = load(tmp_path / "a.hdf5")
    assert_array_equal(read.samples, eeg)
    assert (read.info.channels, read.info.rate) == (NAMES, 256)
    assert read.markers == [(10, "tone"), (30, "5")]


def test_hdf5_that_only_claims_its_size(tmp_path, load):
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file.create_dataset("RawData/Samples", (10**11, 8), "f4", chunks=(100, 8))
    with pytest.raises(UserError, match="does not hold"):
        load(tmp_path / "a.hdf5", rate=250)


@pytest.fixture
def fif(tmp_path, eeg):
    info = mne.create_info([*NAMES, "Heart", "STI 014"], 250, ["eeg"] * 3 + ["ecg", "stim"])
    columns = np.vstack([eeg.T * 1e-6, np.ones(1000), 3.0 * (np.arange(1000) == 50)])
    raw = mne.io.RawArray(columns, info, first_samp=500, verbose="ERROR")
    raw.set_annotations(mne.Annotations([1.0], [0], ["go"]))
    raw.save(tmp_path / "a_raw.fif", verbose="ERROR")
    return tmp_path / "a_raw.fif"


def test_fif(load, fif, eeg):
    read = load(fif)
    assert_allclose(read.samples, eeg, rtol=1e-6)
    assert (read.markers, read.codes) == ([(50, "3"), (250, "go")], [])


def test_a_cut_fif_gives_its_whole_buffers(load, fif, eeg):
    fif.write_bytes(fif.read_bytes()[:-2000])
    read = load(fif)
    assert_allclose(read.samples, eeg[:750], rtol=1e-6)
    assert read.codes == ["truncated"]


def test_a_cut_brainvision_file(tmp_path, load, eeg):
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        "Ch1=C3,,0.01\nCh2=C4,,0.01\nCh3=Cz,,0.01\n"
    )
    (tmp_path / "a.vhdr").write_text(header)
    with pytest.raises(UserError, match=r"a\.eeg, which is missing"):
        load(tmp_path / "a.vhdr")
    (tmp_path / "a.eeg").write_bytes(np.rint(eeg * 100).astype("<i2").tobytes()[:-1])
    read = load(tmp_path / "a.vhdr")
    assert_allclose(read.samples, eeg[:-1], atol=1e-4)
    assert read.codes == ["truncated"]


@pytest.mark.parametrize("cut", [False, True])
def test_gdf(tmp_path, load, eeg, cut):
    head = b"GDF 1.25" + b"X X".ljust(160) + b"2020010112000000" + struct.pack("<q", 1024)
    head += bytes(44) + struct.pack("<qIII", 4, 1, 1, 3)
    head += b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 240 + b"uV      " * 3
    for code, value in (("<d", -300), ("<d", 300), ("<q", -30000), ("<q", 30000)):
        head += struct.pack(code, value) * 3
    head += b" " * 240 + struct.pack("<6i", 250, 250, 250, 3, 3, 3) + bytes(96)
    records = np.rint(eeg * 100).astype("<i2").reshape(4, 250, 3).transpose(0, 2, 1)
    events = b"\1" + (250).to_bytes(3, "little") + struct.pack("<IIH", 1, 101, 769)
    content = head + records.tobytes() + events
    (tmp_path / "a.gdf").write_bytes(content[:-100] if cut else content)
    read = load(tmp_path / "a.gdf")
    assert_allclose(read.samples, eeg[: 750 if cut else 1000], atol=1e-4)
    assert (read.markers, read.codes) == (([], ["truncated"]) if cut else ([(100, "769")], []))
