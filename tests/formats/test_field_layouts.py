"""Layouts in which people save recordings, rebuilt with the faults that real recordings have."""

import struct

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from rtmon.devices import device_profiles
from rtmon.errors import UserError

EPOC, UNICORN, MUSE = (device_profiles()[name].channels for name in ("epoc", "unicorn", "muse"))


def noise(rows, columns, offset=0.0):
    return np.round(np.random.default_rng(0).normal(offset, 15, (rows, columns)), 2)


@pytest.fixture
def read(tmp_path, load):
    def written(top, rows, delimiter=",", **flags):
        lines = (delimiter.join(map(str, row)) + "\n" for row in rows)
        (tmp_path / "a.csv").write_text(top + "\n" * bool(top) + "".join(lines))
        return load(tmp_path / "a.csv", **flags)

    return written


def test_emokit_gives_the_headsets_electrodes_even_dead_ones(read):
    eeg = np.rint(noise(600, 14))
    eeg[:, 3] = 0
    names = [*EPOC, "X", "Y", "Unknown"]
    others = np.rint(noise(600, 20))
    stamps = np.round(1.5e9 + np.arange(600) / 128, 2)
    top = ";".join(["Timestamp", *names, *(f"Q{name}" for name in names)])
    result = read(top, np.column_stack([stamps, eeg, others]), ";")
    assert (result.info.channels, result.info.rate, result.markers) == (EPOC, 128, [])
    assert_array_equal(result.samples, eeg)
    assert result.codes == ["columns"] and "X, Y, Unknown, QAF3" in result.said[0]


def test_a_rate_that_the_device_cannot_have_is_questioned(read):
    rows = np.column_stack([np.round(1.5e9 + np.arange(900) / 147, 2), noise(900, 14)])
    top = ",".join(["Timestamp", *EPOC])
    [warning] = read(top, rows).said
    assert "147 Hz" in warning and "128 or 256 Hz" in warning and "--rate 128" in warning
    assert not read(top, rows, rate=128).said


def mind_monitor(times, stamp, events=()):
    """Samples end without a cell for Elements, and each event has a row of its own."""
    bands = [f"{band}_{site}" for band in ("Delta", "Alpha") for site in MUSE]
    names = [*bands, *(f"RAW_{site}" for site in MUSE), "AUX_RIGHT", "HeadBandOn", "HSI_TP9"]
    eeg = noise(len(times), 4, 840)
    rows = [[stamp(t), *[0.5] * 8, *x, 800, 1, 2] for t, x in zip(times, eeg, strict=True)]
    for at, text in reversed(events):
        rows.insert(at, [stamp(times[min(at, len(times) - 1)]), *[""] * len(names), text])
    return ",".join(["TimeStamp", *names, "Elements"]), rows, eeg


def dated(seconds):
    return str(np.datetime64("2020-01-01T23:59:55") + np.timedelta64(round(seconds * 1000), "ms"))


def shortened(seconds):
    minutes, tenths = divmod(round((seconds + 3595.9) * 10) % 36000, 600)
    return f"{minutes:02}:{tenths / 10:04.1f}"


@pytest.mark.parametrize("stamp", [dated, shortened])
def test_mind_monitor(read, stamp):
    times = np.arange(3000) // 12 * 12 / 254.5  # Packets of 12, by the phone's clock.
    events = [(0, "/muse/event/connected"), (70, "/muse/elements/blink"), (70, "/Marker/1")]
    events += [(2000, "/muse/elements/jaw_clench"), (3000, "/muse/event/disconnected")]
    top, rows, eeg = mind_monitor(times, stamp, events)
    result = read(top, rows)
    assert (result.info.channels, result.info.rate, result.codes) == (MUSE, 256, ["columns"])
    assert result.info.rails[1] > 1600
    assert_array_equal(result.samples, eeg)
    assert result.markers == [(min(at, 2999), text) for at, text in events]


@pytest.mark.parametrize("stamp", [dated, shortened])
@pytest.mark.parametrize("interval", [0.5, 1, 1.013])
def test_a_row_a_second_is_not_raw_eeg(read, stamp, interval):
    blinks = [(row // 2, "/muse/elements/blink") for row in range(60)]
    top, rows, _ = mind_monitor(np.arange(30) * interval, stamp, blinks)
    with pytest.raises(UserError, match=rf"every {interval:.2g} s .* too slow for raw EEG"):
        read(top, rows)
    assert "rate" in read(top, rows, rate=256).codes


@pytest.mark.parametrize(("quote", "states"), [("", "01"), ("'", ("open", "eyes shut"))])
def test_arff(read, quote, states):
    eeg = noise(900, 14, 4200)
    eeg[50, 2], eeg[60, 3] = 715897, np.nan
    top = ["% A remark", "@RELATION eeg", "", *(f"@attribute {quote}{n}{quote} real" for n in EPOC)]
    cells = [f"{quote}{state}{quote}" for state in states]
    top += [f"@ATTRIBUTE\t{quote}eyeDetection{quote}\t{{{','.join(cells)}}}", "", "@DATA"]
    rows = [[*(x if x == x else "?" for x in r), cells[i // 300 % 2]] for i, r in enumerate(eeg)]
    result = read("\n".join(top), rows, rate=128)
    assert result.info.channels == EPOC
    assert_array_equal(result.samples, eeg)
    assert result.markers == [(0, states[0]), (300, states[1]), (600, states[0])]


@pytest.mark.parametrize("top", ["", "O1,O2,eyeDetection", "left,right,class", "V1,V2,V3"])
def test_a_last_column_of_states_gives_markers_however_late_it_changes(read, top):
    rows = np.column_stack([noise(6000, 2), np.arange(6000) // 500 == 10])
    result = read(top, rows, rate=128)
    assert len(result.info.channels) == 2
    assert result.markers == [(0, "0"), (5000, "1"), (5500, "0")]


def test_columns_with_no_names_are_judged_by_their_values(read):
    n, eeg = np.arange(900), noise(900, 14, 4200)
    gyro, zero = np.rint(noise(900, 2, 1650)), np.zeros(900)
    rows = np.column_stack([n % 129, eeg, gyro, n // 4 / 32, zero, zero, 5 * (n == 70), zero])
    result = read("", rows, " ", rate=128)
    assert result.info.channels == tuple(f"Ch{number}" for number in range(2, 16))
    assert result.markers == [(70, "5")]
    assert "Ch1, Ch18 (a counter or clock)" in result.said[0] and "--device epoc" in result.said[1]
    for flags in ({}, {"device": "epoc"}, {"channels": EPOC}):
        for width in (22, 17):
            named = read("", rows[:, :width], " ", rate=128, **flags)
            assert_array_equal(named.samples, eeg)
            assert named.info.channels == (EPOC if flags else result.info.channels)


@pytest.mark.parametrize(
    ("top", "flags"),
    [
        ("C3,Cz,C4", {}),
        ("Ch1,Ch2,Ch3", {}),
        ("EEG a,EEG b,EEG c", {}),
        ("LA,LB,LC", {"device": "flex"}),
        ("", {"channels": ("C3", "Cz", "C4")}),
    ],
)
def test_a_dead_electrode_stays_a_channel(read, top, flags):
    eeg = noise(300, 3)
    eeg[:, 1] = -187500
    assert_array_equal(read(top, eeg, rate=128, **flags).samples, eeg)


def test_an_electrode_that_starts_late_or_drifts_is_not_taken_for_a_constant_or_a_clock(read):
    eeg = noise(5000, 3)
    eeg[:4500, 1] = 0
    eeg[:, 2] += np.arange(5000) * 2
    assert_array_equal(read("", eeg, rate=128).samples, eeg)


def test_openvibe(read):
    events = {128: ["33025", 1.0, 0], 129: ["33025:32779", "1.01:1.01", "0:0"]}
    eeg = noise(400, 2)
    rows = [[i / 128, i // 32, *row, *events.get(i, [""] * 3)] for i, row in enumerate(eeg)]
    result = read("Time:128Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration", rows)
    assert (result.info.rate, result.said) == (128, [])
    assert_array_equal(result.samples, eeg)
    assert result.markers == [(128, "33025"), (129, "33025"), (129, "32779")]


@pytest.mark.parametrize(
    "line",
    [
        "samplerate..= 250.000",
        "# sampled at 250 Hz",
        "Sampling Rate [Hz]: 250",
        "% SampleRate 250",
        "Rate: 0.25 kHz",
    ],
)
def test_a_rate_above_the_table(read, line):
    assert read(f"{line}\nchannels....= 2\nC3, C4", noise(50, 2)).info.rate == 250


def test_a_rate_in_a_column(read):
    rows = [[*row, "" if i else 512] for i, row in enumerate(noise(50, 2))]
    result = read("C3;C4;Sampling Rate", rows, ";")
    assert (result.info.channels, result.info.rate) == (("C3", "C4"), 512)


def test_a_label_with_the_separator_in_its_brackets(read):
    top = "COUNTER, AF3, T7, Pz, T8, AF4, MARKERS['Rest','Task'], TICK, ContactQuality"
    n = np.arange(600)
    rows = np.column_stack([n % 128, noise(600, 5, 4200), n // 200 % 2, n // 50 % 2, 0 * n + 100])
    result = read(top, ([f"{x:.18e}" for x in row] for row in rows), ", ")
    assert result.markers == [(0, "0"), (200, "1"), (400, "0")]
    assert result.info.aux[-2:] == ("TICK", "ContactQuality")


def test_a_long_gap_is_one_notice(read):
    times = np.r_[0:300, 3300:3600] / 100
    result = read("time,C3", np.column_stack([times, noise(600, 1)]))
    assert result.codes == ["gap"] and "3000 samples (30.000 s)" in result.said[0]


@pytest.mark.parametrize(
    "events",
    [
        {"EVENTTYP": [[7], [8]], "EVENTPOS": [[1], [257]], "EVENTDUR": [[0], [0]]},
        {"HDR": {"EVENT": {"TYP": [7, 8], "POS": [1, 257]}}},
        {"event_list": [[1, 7], [257, 8]]},
    ],
    ids=["variables", "struct", "unknown"],
)
def test_matlab_events_are_read_or_reported(tmp_path, load, events):
    savemat(tmp_path / "a.mat", {"s": noise(600, 2), "SampleRate": 256, **events})
    result = load(tmp_path / "a.mat")
    if "event_list" in events:
        assert result.codes == ["markers"] and "event_list" in result.said[0]
    else:
        assert (result.markers, result.said) == ([(0, "7"), (256, "8")], [])


def write_bdf(path, columns, rate):
    signals = [edfio.BdfSignal(values, rate, label=name) for name, values in columns.items()]
    edfio.Bdf(signals).write(path)
    return path


@pytest.mark.parametrize("step", [0.01, 20], ids=["fine", "coarse"])
def test_an_analogue_trigger_gives_no_markers(tmp_path, load, step):
    eeg, line = noise(1000, 2).T
    columns = {"C3": eeg, "Trigger": 935 + np.rint(line / step) * step}
    result = load(write_bdf(tmp_path / "a.bdf", columns, 125))
    assert (result.markers, result.codes) == ([], ["markers"])
    assert "Trigger is an analogue" in result.said[0]


def test_rapid_events_are_not_an_analogue_line(read):
    codes = np.where(np.arange(2000) % 12 < 3, np.arange(2000) // 12 % 100 + 1, 0)
    result = read("C3,Trigger", np.column_stack([noise(2000, 1), codes]), rate=250)
    assert (len(result.markers), result.said) == (167, [])


def test_eight_numbered_channels_at_250_hz_suggest_a_unicorn(tmp_path, load):
    columns = {f"EEG {n}": values for n, values in enumerate(noise(500, 8).T, 1)}
    path = write_bdf(tmp_path / "a.bdf", columns, 250)
    [notice] = load(path).said
    assert "--device unicorn" in notice
    named = load(path, device="unicorn")
    assert (named.info.channels, named.said) == (UNICORN, [])


def write_gdf(path, values, version, unit):
    """One record of one channel of doubles, with equal physical and digital ranges."""
    head, old = bytearray(512), version == "1.25"
    head[:8], head[256:272] = f"GDF {version}".encode(), b"O1".ljust(16)
    struct.pack_into("<q", head, 184, 512 if old else 2)
    struct.pack_into("<qIII", head, 236, 1, len(values) // 250, 1, 1)
    if old:
        head[168:184], head[352:360] = b"2020010112000000", unit.encode().ljust(8)
        struct.pack_into("<ddqq", head, 360, -1, 1, -1, 1)
    else:
        struct.pack_into("<Hdddd", head, 358, {"uV": 4275, "mV": 4274}[unit], -1, 1, -1, 1)
    struct.pack_into("<II", head, 472, len(values), 17)
    path.write_bytes(head + values.astype("<f8").tobytes() + b"\1" + bytes(7))


def write_brainvision(path, values, _, unit):
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\nCh1=O1,,0.5,{unit}\n"
    )
    (2 * values).astype("<f4").tofile(path.with_suffix(".eeg"))


def write_fif(path, values, *_):
    info = mne.create_info(["O1"], 250, "eeg")
    mne.io.RawArray(values[None], info, verbose="ERROR").save(path, verbose="ERROR")


@pytest.mark.parametrize(
    ("write", "name", "version", "unit"),
    [
        *((write_gdf, "a.gdf", v, u) for v in ("1.25", "1.99", "2.20") for u in ("uV", "mV")),
        *((write_brainvision, "a.vhdr", None, unit) for unit in ("uV", "mV", "V")),
        (write_fif, "a_raw.fif", None, "V"),
    ],
)
def test_unit_means_the_stored_numbers_in_every_format(tmp_path, load, write, name, version, unit):
    microvolts = noise(1000, 1)
    write(tmp_path / name, microvolts[:, 0] / 1000, version, unit)
    advice = [text.split("add ")[1] for text in load(tmp_path / name).said]
    assert advice == ["--unit mV."] * (unit != "mV")
    cured = load(tmp_path / name, unit="mV")
    assert_allclose(cured.samples, microvolts, atol=1e-4)
    assert not cured.said


def test_a_fif_files_bad_channels_give_no_values(tmp_path, load):
    info = mne.create_info(["O1", "O2"], 250, "eeg")
    info["bads"] = ["O2"]
    recording = mne.io.RawArray(noise(500, 2).T * 1e-6, info, verbose="ERROR")
    recording.save(tmp_path / "a_raw.fif", verbose="ERROR")
    result = load(tmp_path / "a_raw.fif")
    assert np.isnan(result.samples).mean(axis=0).tolist() == [0, 1]
    assert result.said == ["Channels marked bad give no values: O2."]
