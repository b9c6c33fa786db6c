"""An MNE Raw as a source, and a recording as a Raw."""

from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest

from rtmon import UserError, open_file
from rtmon.api.features import extract_features
from rtmon.sources import is_live, open_source
from rtmon.stream import SourceOptions

RATE = 128
EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"


def make_raw(seconds=20, first_samp=0):
    """A 10 Hz tone of 20 µV, whose power is 200 µV², in a little noise."""
    names, kinds = ["O1", "O2", "Cz", "Fp1", "STI"], ["eeg"] * 3 + ["eog", "stim"]
    time = np.arange(seconds * RATE) / RATE
    noise = np.random.default_rng(0).normal(0, 1, (5, len(time)))
    volts = 1e-6 * (20 * np.sin(2 * np.pi * 10 * time) + noise)
    volts[4] = 0
    info = mne.create_info(names, RATE, kinds)
    return mne.io.RawArray(volts, info, first_samp=first_samp, verbose="ERROR")


def read(source, **options):
    chunks = list(open_file(source, **options).chunks())
    markers = [(m.sample, m.text) for chunk in chunks for m in chunk.markers]
    return np.concatenate([chunk.samples for chunk in chunks]), markers


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("preload", [False, True])
def test_a_cropped_raw_gives_microvolts_and_mne_s_own_events(tmp_path, dated, preload):
    raw = make_raw(100, first_samp=1000)
    raw.set_meas_date(datetime(2020, 1, 1, tzinfo=UTC) if dated else None)
    raw.set_annotations(mne.Annotations([1, 7, 60, 80.5], [0, 1, 10, 0], ["a", "b", "bad_x", "c"]))
    raw.save(tmp_path / "a_raw.fif", verbose="ERROR")
    raw = mne.io.read_raw_fif(tmp_path / "a_raw.fif", preload=preload, verbose="ERROR").crop(5)
    before = raw.get_data()
    samples, markers = read(raw)
    expected = raw.get_data("eeg", reject_by_annotation="NaN", units="uV", verbose="ERROR").T
    assert np.isnan(expected).sum() == 3 * 10 * RATE
    np.testing.assert_allclose(samples, expected)
    events, _ = mne.events_from_annotations(raw, verbose="ERROR")
    assert markers == list(zip(events[:, 0] - raw.first_samp, "bc", strict=True))
    assert markers[0] == (2 * RATE, "b")
    assert raw.preload == preload and np.array_equal(raw.get_data(), before)


def test_bad_channels_and_spans_give_no_values_but_keep_their_triggers():
    raw = make_raw()
    raw.info["bads"] = ["O2"]
    raw[4, 9 * RATE] = 7
    raw.set_annotations(mne.Annotations([8], [2], ["BAD_move"]))
    table = pd.DataFrame(extract_features(raw, features=["power.alpha.*"], hop=1)).set_index("time")
    assert list(table) == ["power.alpha.O1", "power.alpha.O2", "power.alpha.Cz"]
    assert table["power.alpha.O2"].isna().all() and table.loc[9:11].isna().all(axis=None)
    assert table["power.alpha.O1"][[4, 8, 15, 20]].to_numpy() == pytest.approx(200, rel=0.05)
    assert read(raw)[1] == [(9 * RATE, "7")]


def test_a_bad_channel_stays_out_of_the_average_reference():
    raw = make_raw(6)
    raw.info["bads"] = ["O2"]
    raw[1, :] = 3 * raw.get_data([1])
    table = extract_features(raw, features=["power.alpha.O1"], reference=["average"])
    assert table["power.alpha.O1"][-1] < 1


def test_a_join_is_one_lost_sample():
    samples, markers = read(mne.concatenate_raws([make_raw(2), make_raw(2)], verbose="ERROR"))
    assert np.flatnonzero(np.isnan(samples[:, 0])).tolist() == [2 * RATE] and not markers


def test_source_options_and_detection_work_as_for_files():
    raw = make_raw(2)
    assert open_file(raw, channels=["Cz", "O1"]).info.channels == ("Cz", "O1")
    np.testing.assert_allclose(read(raw, unit="uV")[0], raw.get_data("eeg").T)
    headset = mne.io.RawArray(np.ones((14, 9)), mne.create_info(EPOC.split(), RATE, "eeg"))
    assert open_file(headset).info.device == "epoc"
    replay = open_source(open_file(raw), SourceOptions(), speed=np.inf)
    assert not is_live(raw) and replay.read(1).samples.shape == (2 * RATE, 3)


def test_a_round_trip_keeps_samples_gaps_and_markers(tmp_path):
    frame = pd.DataFrame(make_raw().get_data("eeg").T * 1e6, columns=["O1", "O2", "Cz"])
    frame.loc[700:799], frame.loc[1500:1509, "O2"], frame.loc[2550:] = np.nan, np.nan, np.nan
    frame.insert(0, "time", frame.index / RATE)
    frame["Cz"], frame["marker"] = np.nan, pd.Series({3: "go", 750: "bad luck"})
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    raw = open_file(path).to_mne()
    assert raw.info["bads"] == ["Cz"] and np.isfinite(raw.get_data()).all()
    assert raw.get_data()[0, :700] == pytest.approx(frame["O1"][:700].to_numpy() * 1e-6)
    np.testing.assert_allclose(read(raw)[0], frame[["O1", "O2", "Cz"]])
    assert read(raw)[1] == [(3, "go"), (750, "bad luck")]
    assert not open_file(raw).info.simulated


def test_a_round_trip_keeps_the_features_the_device_and_the_simulated_mark():
    recording = open_file("sim:valence?duration=12&baseline=5", device="epoc")
    raw = recording.to_mne()
    direct, again = extract_features(recording), extract_features(raw)
    assert direct.simulated and again.simulated and np.isfinite(direct["power.alpha.O1"]).any()
    pd.testing.assert_frame_equal(pd.DataFrame(direct), pd.DataFrame(again), rtol=1e-6)
    info = open_file(raw.copy().crop(2).pick(["O1"])).info
    assert (info.device, info.passband, info.simulated) == ("epoc", recording.info.passband, True)


def test_a_raw_that_changes_after_it_was_opened_is_refused():
    recording = open_file(raw := make_raw(4))
    raw.crop(1)
    with pytest.raises(UserError, match="changed"):
        list(recording.chunks())


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: open_file(np.zeros((9, 2))), "ndarray"),
        (lambda: open_file(mne.make_fixed_length_epochs(make_raw(4))), "Epochs"),
        (lambda: open_file("sim:rest", channels=1), "channels"),
        (lambda: open_file("sim:rest", rate="fast"), "rate"),
        (lambda: open_file(make_raw(1).pick("eog")), "EEG"),
        (lambda: open_file(open_file("sim:rest"), rate=100), "open already"),
    ],
)
def test_bad_input_says_why(call, words):
    with pytest.raises(UserError, match=words):
        call()
