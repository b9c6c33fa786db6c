"""``rtmon features`` and ``rtmon info``."""

import json

import numpy as np
import pandas as pd
import pytest

from rtmon.formats.xdf.writer import XdfStream, XdfWriter
from tests.helpers.signals import tone
from tests.helpers.wire import FAST, messages_of

EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"
FILES = {
    "emotivpro.edf": (EPOC, 128, 56),
    "emotivpro_edited.csv": (EPOC, 128, 56.3),
    "emotivpro.csv": (EPOC, 128, 15.8),
    "emotiv_testbench.edf": (EPOC, 128, 62),
    "unicorn.csv": ("Fz C3 Cz C4 Pz PO7 Oz PO8", 250, 66),
    "gusbamp.xdf": (16, 256, 134.1),
    "clock_resets.xdf": (8, 100, None),
    "minimal.xdf": (3, 10, None),
    "brainflow_muse.csv": ("TP9 AF7 AF8 TP10", 256, 60),
    "openbci_v6.txt": (8, 250, 90),
    "status_channel.bdf": ("C3 C4 Cz", 500, 10),
    "asalab_export_bv.vhdr": (32, 512, 9.2),
    "eeglab_data.set": (32, 128, 238.3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_every_real_format_is_described_and_gives_a_row_a_hop(data, rtmon, tmp_path, name):
    channels, rate, seconds = FILES[name]
    facts = json.loads(rtmon("info", data / "formats" / name, "--json").stdout)
    assert channels in (" ".join(facts["channels"]), len(facts["channels"]))
    assert facts["rate"] == rate
    assert seconds is None or facts["duration"] == pytest.approx(seconds, abs=0.06)
    rtmon("features", data / "formats" / name, "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert len(table) == pytest.approx(facts["duration"] / 0.125, abs=1)


@pytest.mark.parametrize(
    "name, words",
    [("emotivpro_intervalMarker.csv", "markers"), ("openbci_header_only.txt", "no samples")],
)
def test_a_file_without_eeg_says_so(data, rtmon, name, words):
    assert words in rtmon("features", data / "formats" / name, status=2).stderr


def test_the_emotiv_edf_and_its_csv_twin_give_matching_features(data, rtmon, tmp_path):
    tables = []
    for name in ("emotivpro.edf", "emotivpro_edited.csv"):
        rtmon("features", data / "formats" / name, "-o", tmp_path / "out.csv", "--no-reject")
        tables.append(pd.read_csv(tmp_path / "out.csv").dropna().to_numpy()[:420])
    assert np.median(np.abs(tables[0] / tables[1] - 1)) < 0.005
    assert tables[0] == pytest.approx(tables[1], rel=0.1)


def test_a_plain_csv_gives_its_power_and_is_not_overwritten(rtmon, tmp_path):
    source = tmp_path / "tone.csv"
    columns = {"dead (uV)": 0.0, '=a,"b': 4200 + tone(10, 10)}  # The unit marks an electrode.
    pd.DataFrame({"time": np.arange(2560) / 256} | columns).to_csv(source, index=False)
    rtmon("features", source, "--features", "power.alpha.*", "--hop", 1, "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table) == ["time", "power.alpha.dead", 'power.alpha.=a,"b']
    assert table["time"].tolist() == list(range(1, 11))
    assert table.iloc[:, 1].isna().all() and table.iloc[:2, 2].isna().all()
    assert table.iloc[2:, 2].to_numpy() == pytest.approx(200, rel=0.05)
    assert "exists" in rtmon("features", source, "-o", source, status=2).stderr


def test_info_describes_a_model(rtmon):
    facts = json.loads(rtmon("info", "demo-valence", "--json").stdout)
    assert facts["evidence"] == "simulated" and "F3" in facts["channels"]
    assert "Davidson" in rtmon("info", "valence-index").stdout


def test_duration_gives_the_first_rows_of_the_whole_table(rtmon, tmp_path):
    command = ("features", "sim:rest?duration=12", "--features", "power.alpha.O1")
    (tmp_path / "s.toml").write_text("duration = 5")
    first = rtmon(*command).stdout.splitlines()[: 1 + 5 * 8]
    assert rtmon(*command, "--config", tmp_path / "s.toml").stdout.splitlines() == first
    assert rtmon(*command, "--duration", 5).stdout.splitlines() == first
    assert "above 0" in rtmon(*command, "--duration", 0, status=2).stderr


def test_a_recorded_restart_of_the_baseline_is_repeated_as_in_a_run(rtmon, tmp_path):
    eeg = XdfStream("EEG", "EEG", 256.0, 1, {"channels": {"channel": [{"label": "O1"}]}})
    samples = np.random.default_rng(0).normal(0, 10, (30 * 256, 1))
    restart = {"topic": "control", "seq": 0, "sample": 15 * 256 + 7, "time": 15, "lsl_time": 15}
    text = json.dumps(restart | {"command": "restart_baseline", "arguments": {}}).encode()
    writer = XdfWriter(file := tmp_path / "run.xdf")
    writer.write([(eeg, np.arange(len(samples)) / 256, samples)])
    writer.write([(XdfStream("rtmon.control", "rtmon"), [15.0], [text])])
    writer.close()

    name = "z.power.alpha.O1"
    flags = ("--features", name, "--baseline", 8, "--model", "none")
    rtmon("features", file, *flags, "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", index_col="time")[name]
    assert table.loc[10:15].notna().all() and table.loc[25:].notna().all()
    assert table.loc[15.2:22].isna().all()
    for message in (published := messages_of(rtmon("run", file, *flags, *FAST).stdout, "features")):
        value = message["values"][name]
        expected = np.nan if value is None else value
        assert table.loc[message["time"]] == pytest.approx(expected, abs=1e-4, nan_ok=True)
    assert published[-1]["time"] == 30
