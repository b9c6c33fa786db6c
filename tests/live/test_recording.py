"""A recording holds the run, and replays to the same numbers."""

import json
import uuid

import numpy as np
import pytest
import pyxdf

from rtmon import open_file
from tests.helpers.signals import CAP, noise
from tests.helpers.wire import FAST, messages_of, numbers_of, read_until


@pytest.mark.slow
def test_a_live_run_with_a_gap_replays_exactly_with_or_without_its_flags(rtmon, spawn, tmp_path):
    samples = 4200 + noise(30, 10, rate=128)
    samples[2000:2030] = np.nan
    np.save(tmp_path / "eeg.npy", samples)
    name, file = uuid.uuid4().hex, tmp_path / "run.xdf"
    naming = ("--rate", 128, "--channels", ",".join(CAP[:10]))
    spawn("stream", tmp_path / "eeg.npy", *naming, "--speed", 15, "--name", name).stderr.readline()
    flags = ("--baseline", 10, "--window", 1.5, "--features", "z.plv.*.C3-C4", "--band", "mu=9-11")
    live = rtmon("run", f"lsl:{name}", *flags, "--duration", 30, "--record", file, *FAST[2:])
    expected = numbers_of(live.stdout)
    assert {m.get("reason") for m in expected} == {None, "warm-up", "baseline", "gap"}
    assert numbers_of(rtmon("run", file, *flags, *FAST).stdout) == expected
    assert numbers_of(rtmon("run", file, *FAST).stdout) == expected
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(file)[0]}
    published = messages_of(live.stdout, "features")
    labels = streams["Features"]["info"]["desc"][0]["channels"][0]["channel"]
    assert [channel["label"][0] for channel in labels] == [*published[0]["values"], "sample"]
    rows = np.array([[*m["values"].values(), m["sample"]] for m in published], float)
    np.testing.assert_array_equal(streams["Features"]["time_series"], rows)
    changes = [json.loads(text) for (text,) in streams["rtmon.reasons"]["time_series"]]
    for message in published:
        latest = [change for change in changes if change["sample"] <= message["sample"]][-1]
        assert latest["reasons"] == message["reasons"]


def test_markers_replay_on_their_samples(rtmon, tmp_path):
    file = tmp_path / "run.xdf"
    first = rtmon("run", "sim:valence?baseline=3&block=2.3&duration=20", "--record", file, *FAST)
    again = rtmon("run", file, *FAST)
    markers = [
        [(m["sample"], m["text"]) for m in messages_of(r.stdout, "marker")] for r in (first, again)
    ]
    assert markers[0] == markers[1] and len(markers[0]) > 5


@pytest.mark.slow
def test_a_killed_run_leaves_all_but_its_last_second(spawn, tmp_path):
    file = tmp_path / "run.xdf"
    process = spawn("run", "sim:rest", "--record", file, *FAST[2:])
    seen = read_until(process, lambda message: message["time"] >= 4)
    process.kill()
    process.wait()
    (eeg,) = pyxdf.load_xdf(file, select_streams=[{"type": "EEG"}])[0]
    assert len(eeg["time_series"]) >= seen[-1]["sample"] - 256
    ours = np.vstack([chunk.samples for chunk in open_file(file).chunks()])
    np.testing.assert_array_equal(ours, eeg["time_series"])


def test_a_recording_is_never_overwritten(rtmon, tmp_path):
    file = tmp_path / "run.xdf"
    file.write_text("precious")
    assert "exists" in rtmon("run", "sim:rest", "--record", file, *FAST, status=2).stderr
    assert file.read_text() == "precious"
