"""Profiles and the decoder."""

import subprocess
import sys

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmon.devices import Decoder, device_profiles
from rtmon.errors import UserError
from rtmon.stream import Header, SourceOptions

EPOC = tuple(device_profiles()["epoc"].channels)


def decoder(labels, rate=128, *, units=(), **options):
    labels = labels.split(",") if isinstance(labels, str) else [""] * labels
    return Decoder(Header(len(labels), rate, tuple(labels), units=units), SourceOptions(**options))


@pytest.mark.parametrize(
    ("file", "device", "channels"),
    [
        ("formats/emotivpro.edf", "epoc", 14),
        ("formats/emotiv_testbench.edf", "epoc", 14),
        ("arithmetic/Subject00_1.edf", None, 19),
    ],
)
def test_real_files_keep_their_length_and_values(data, file, device, channels):
    edf = edfio.read_edf(data / file)
    rows = np.array([signal.data for signal in edf.signals]).T
    header = Header(rows.shape[1], edf.signals[0].sampling_frequency, edf.labels)
    decoding = Decoder(header, SourceOptions())
    samples = decoding.decode(rows).samples
    assert (decoding.info.device, samples.shape) == (device, (len(rows), channels))
    [o1] = [signal.data for signal in edf.signals if signal.label in ("O1", "EEG O1")]
    assert np.sum(samples[:, decoding.info.channels.index("O1")] != o1) <= 1  # One is interpolated.


@pytest.mark.parametrize(
    ("labels", "channels"),
    [
        ("timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0", "TP9 AF7 AF8 TP10"),
        ("Time (s),EEG T3-REF,fp1,HEOG,EOG left,ECG ECG,Status", "T7 Fp1"),
        ("EEG.Counter,EEG.AF3,EEG.RawCq,CQ.AF3,POW.AF3.Theta,EEG.HighBitFlex", "AF3"),
        ("O1,O2,eyeDetection", "O1 O2"),
        ("Fpz-Cz,Pz-Oz,Resp oro-nasal", "Fpz-Cz Pz-Oz"),
        ("A1,A2,A3,A4,A5,Status", "A1 A2 A3 A4 A5"),
        ("Time,Ch01,Ch02", "Ch01 Ch02"),
        ("left,right,label", "left right"),
        ("t,C3 (uV),C4_uV", "C3 C4"),
        ("Timestamp,F3 Value,F3 Quality,O1 Value,O1 Quality,X Value", "F3 O1"),
        ("O1,O2,QO1,QO2,Z_O1,Z_O2,RAW_O1", "O1 O2"),
        (3, "Ch1 Ch2 Ch3"),
    ],
)
def test_only_eeg_is_taken(labels, channels):
    assert decoder(labels).info.channels == tuple(channels.split())


@pytest.mark.parametrize("width", [14, 18, 19])
def test_a_named_device_lays_out_unlabelled_columns(width):
    decoding = decoder(width, device="EPOC")
    assert decoding.info.channels == EPOC
    assert decoding.decode(np.arange(width) * (np.arange(width) != 2)).samples[0, 1] == (
        1 if width == 14 else 4
    )


@pytest.mark.parametrize(
    ("labels", "asked", "columns", "names"),
    [
        ("Counter,C3,T7", ("t3", "c3"), [2, 1], ("T7", "C3")),
        ("Counter,a,b", ("O1", "O2"), [1, 2], ("O1", "O2")),
        ("C3,HEOG", ("HEOG",), [1], ("HEOG",)),
        (3, ("time", "-", "Cz"), [2], ("Cz",)),
    ],
)
def test_channels_picks_or_names(labels, asked, columns, names):
    decoding = decoder(labels, channels=asked)
    assert decoding.info.channels == names
    width = len(names) + len(decoding.info.aux)
    assert decoding.decode(np.arange(width)).samples.tolist() == [columns]


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ("C3,C4,Cz", {"channels": ("C3", "Oz")}, "no channel called 'Oz'"),
        ("Counter,Marker", {}, "None of the source's columns is EEG"),
        ("C3", {"unit": "ohm"}, "not a unit"),
        ("C3", {"device": "epok"}, "one of .*epoc"),
        ("C3", {"rate": None}, "--rate HZ"),
        (",".join(EPOC), {"rate": None}, "--rate 128 or --rate 256"),
        (9, {"device": "epoc"}, "fits no layout"),
        (9000, {}, "9000 columns"),
    ],
)
def test_mistakes_are_explained(labels, options, message):
    with pytest.raises(UserError, match=message):
        decoder(labels, **options)


def test_declared_units_are_converted_and_the_flag_overrides_them():
    units = ("V", "millivolts", "µV", "")
    assert decoder(4, units=units).decode([1] * 4).samples.tolist() == [[1e6, 1e3, 1, 1]]
    assert decoder(4, units=units, unit="mv").decode([1] * 4).samples.tolist() == [[1e3] * 4]


@pytest.mark.parametrize(("scale", "flag"), [(1e-6, "V"), (1e-3, "mV"), (1, None)])
def test_an_undeclared_unit_is_named_and_left_alone(scale, flag):
    rows = scale * np.random.default_rng(0).normal(4200, 15, (600, 2))
    chunk = decoder("C3,C4").decode(rows)
    assert np.array_equal(chunk.samples, rows)
    assert [n.text.split("--unit ")[1] for n in chunk.notices] == ([f"{flag}."] if flag else [])


@pytest.mark.parametrize("declared", ["", "uV", "mV", "V"])
@pytest.mark.parametrize("true", ["uV", "mV", "V"])
def test_following_the_advice_on_units_cures_the_fault(declared, true):
    microvolts = np.random.default_rng(0).normal(4200, 15, (1000, 2))
    rows = microvolts / {"uV": 1, "mV": 1e3, "V": 1e6}[true]
    notices = decoder("C3,C4", units=(declared,) * 2).decode(rows).notices
    advice = [notice.text.split("--unit ")[1] for notice in notices]
    assert advice == [f"{true}."] * (true != (declared or "uV"))
    cured = decoder("C3,C4", units=(declared,) * 2, unit=true).decode(rows)
    assert np.allclose(cured.samples, microvolts) and not cured.notices


@pytest.mark.parametrize("scale", [1e-12, 1e6])
def test_no_unit_is_advised_where_none_would_cure(scale):
    [notice] = decoder("C3").decode(np.random.default_rng(0).normal(0, 15 * scale, 600)).notices
    assert "no unit explains it" in notice.text and "--unit" not in notice.text


def test_drift_does_not_sway_the_advice():
    microvolts = np.linspace(0, 6000, 600) + np.random.default_rng(0).normal(0, 5, 600)
    [notice] = decoder("C3", units=("V",)).decode(np.tile(microvolts / 1000, 2)).notices
    assert notice.text.endswith("--unit mV.")


def test_a_settling_amplifier_is_not_a_wrong_unit():
    time = np.arange(2500) / 250
    swing = 6e5 * np.exp(-time) + 3e4 * np.exp(-3 * time) * np.sin(2 * np.pi * 50 * time)
    volts = 1e-6 * (swing + np.random.default_rng(0).normal(0, 15, 2500))
    assert not decoder("C3", 250, units=("V",)).decode(volts).notices


@pytest.mark.parametrize("sensors", ["Cz", "LA LB RA", "Cz LA LB"])
def test_a_flexs_firmware_columns_are_not_eeg(sensors):
    labels = ["Timestamp", "Counter", "Interpolate", *sensors.split(), "FwBufferSize"]
    decoding = decoder(",".join([*labels, "EEG.FwClockTime", "HardwareMarker"]), device="flex")
    assert decoding.info.channels == tuple(sensors.split())


@pytest.mark.parametrize(("counter", "lost"), [([10, 10, 14], []), ([10, 10, 18], [2])])
def test_a_counter_that_sticks_and_catches_up_has_lost_nothing(counter, lost):
    values = np.r_[0:10:2, counter, counter[-1] + 2]
    chunk = decoder("Counter,Cz", device="cyton-daisy").decode(np.column_stack([values, values]))
    assert [notice.lost for notice in chunk.notices] == lost


def test_a_long_live_gap_is_told_when_it_is_long_and_counted_at_its_end():
    flags = np.r_[np.zeros(10), np.ones(60 * 128), np.zeros(10)]
    chunk = decoder("Interpolated,Cz").decode(np.column_stack([flags, flags]))
    assert [notice.lost for notice in chunk.notices] == [0, 60 * 128]


def test_a_live_trigger_is_silent_only_while_it_is_analogue():
    line = np.r_[np.random.default_rng(0).normal(900, 1, 5000), np.zeros(300), 7, 0]
    chunk = decoder("Cz,Trigger").decode(np.column_stack([0 * line, line]))
    assert len(chunk.markers) == 64 and chunk.markers[-1].text == "7"
    assert [notice.code for notice in chunk.notices] == ["markers"]


COUNTERS = {
    "epoc": lambda n: n % 128,
    "insight": lambda n: n % 129,
    "flex": lambda n: n % 256,
    "unicorn": lambda n: n + 1,
    "gusbamp": lambda n: (n + 999_500) % 1_000_000,
    "muse": lambda n: (n // 12 + 65_495) % 65_536,
    "cyton-daisy": lambda n: 2 * n % 256,
    "ganglion": lambda n: n // 2 % 100 + 101,
}


@pytest.mark.parametrize("device", COUNTERS)
def test_each_counter_shows_loss_across_its_wrap(device):
    kept = np.delete(np.arange(900), range(480, 528))
    decoding = decoder("Counter,Cz", device=device)
    chunk = decoding.decode(np.column_stack([COUNTERS[device](kept), kept]), kept / 128)
    assert np.array_equal(np.flatnonzero(~np.isnan(chunk.samples)), kept)
    assert np.allclose(chunk.stamps, np.arange(900) / 128)
    assert [notice.lost for notice in chunk.notices] == [48]
    assert [decoding.index_of(row) for row in (479, 480)] == [479, 528]


@pytest.mark.parametrize(
    "counter",
    [
        np.random.default_rng(0).normal(0, 30, 300),
        np.zeros(300),
        np.arange(300) * 4,
        np.float32(2**24 - 100 + np.arange(300)),
    ],
    ids=["filtered", "stuck", "decimated", "past float32"],
)
def test_a_broken_counter_invents_no_gap(counter):
    chunk = decoder("Counter,Cz", device="unicorn").decode(np.column_stack([counter, 0 * counter]))
    assert (len(chunk.samples), chunk.notices) == (300, ())


def test_a_wild_jump_is_bounded_and_a_restart_is_a_break():
    counter = np.r_[1:10, 9_000_000:9_000_009, 1:10]
    chunk = decoder("Counter,Cz", device="unicorn").decode(np.column_stack([counter, counter]))
    assert len(chunk.samples) == 27 + 60 * 128 + 1


def test_a_held_trigger_is_one_marker():
    status = 0x1C0000 + np.array([0, 5, 5, 0, 5, 6])
    markers = decoder("Cz,Status").decode(np.column_stack([status, status])).markers
    assert [(m.sample, m.text) for m in markers] == [(1, "5"), (4, "5"), (5, "6")]


@given(st.integers(0, 1000), st.lists(st.integers(0, 400), max_size=30))
def test_results_do_not_depend_on_the_cuts(seed, cuts):
    random = np.random.default_rng(seed)
    counter = np.cumsum(random.choice([0, 1, 2, 40], 400, p=[0.02, 0.9, 0.05, 0.03])) % 128
    flags = np.repeat(random.random((8, 3)) < [0.4, 0.8, 0.3], 50, axis=0)
    rows = np.column_stack([counter, flags, random.normal(0, 1e-5, 400)])

    def run(pieces):
        decoding = decoder("Counter,Interpolated,Valid,Marker,Cz", rate=16)
        chunks = [decoding.decode(piece, piece[:, -1]) for piece in pieces]
        arrays = [
            np.concatenate([getattr(chunk, part) for chunk in chunks]).tobytes()
            for part in ("samples", "aux", "stamps")
        ]
        markers = [marker for chunk in chunks for marker in chunk.markers]
        return arrays, markers, [n for chunk in chunks for n in chunk.notices], decoding.finish()

    assert run(np.split(rows, sorted(cuts))) == run([rows])


OWN = 'version = 1\nchannels = ["C3", "C4"]\nrates = [200]\nunit = "mV"\n[[match]]\nname = "lab*"\n'


def test_an_own_profile_by_path_or_from_a_folder(tmp_path, monkeypatch):
    (tmp_path / "amp.toml").write_text(OWN)
    by_path = decoder(2, rate=None, device=str(tmp_path / "amp.toml"))
    monkeypatch.setenv("RTMON_DEVICES", str(tmp_path))
    for decoding in (by_path, Decoder(Header(2, name="Lab 3"), SourceOptions())):
        info = decoding.info
        assert (info.device, info.channels, info.rate) == ("amp", ("C3", "C4"), 200)
        assert decoding.decode([1, 2]).samples.tolist() == [[1000, 2000]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "version = 1"),
        ("version = 1\nchanels = []", "chanels"),
        ("version = 1\nrates = [0]", "rates"),
        ("version = 1\nrails = [5, 1]", "low to high"),
        ("version = 1\n[[match]]", "every stream"),
        ("version = ", "cannot be read"),
    ],
)
def test_a_bad_profile_is_explained(tmp_path, text, message):
    (tmp_path / "amp.toml").write_text(text)
    with pytest.raises(UserError, match=message):
        decoder(2, device=str(tmp_path / "amp.toml"))


def test_the_decoder_and_the_source_list_import_nothing_heavy():
    heavy = "{'scipy', 'numba', 'mne', 'pylsl', 'brainflow'}"
    code = f"import sys, rtmon.devices, rtmon.sources; sys.exit(len({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("extra", [(), ("Counter",)])
@pytest.mark.parametrize("label", ["EEG {}", "Ch{:02}"])
def test_numbered_columns_get_their_electrodes_in_any_order(label, extra):
    numbers = [3, 8, 1, 2, 7, 5, 4, 6]
    labels = (*map(label.format, numbers), *extra)
    decoder = Decoder(Header(len(labels), 250, labels), SourceOptions(device="unicorn"))
    assert decoder.info.channels == ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    assert decoder.decode([numbers + [1] * len(extra)]).samples.tolist() == [list(range(1, 9))]
