"""Windows locked to markers."""

import antropy
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtmon import Pipeline, Settings, StreamInfo
from rtmon.preprocessing.grid import Grid
from rtmon.settings import Locked
from rtmon.stream import Marker
from tests.helpers.signals import noise, tone
from tests.helpers.wire import FAST, messages_of

INFO = StreamInfo(("Cz", "Pz"), 250)
SETTINGS = Settings(
    features=("z.power.alpha.Cz", "higuchi.Pz"), window=1, baseline=10, locked=Locked(start=0.2)
)
MARKERS = [Marker(n, f"m{n}") for n in (10, 1501, 3003, 3003, 3100, 4777, 7400)]


def locked(hops):
    return [(h.sample, h.marker, h.values.tobytes(), h.reasons) for h in hops if h.marker]


def test_a_window_follows_each_marker_and_is_scored_against_the_baseline():
    samples = noise(30, 2, rate=250)
    samples[4700:5100, 0] += tone(10, 1.6, rate=250)
    hops = [hop for hop in Pipeline(INFO, SETTINGS).push(samples, MARKERS) if hop.marker]
    assert [hop.sample for hop in hops] == [marker.sample + 300 for marker in MARKERS[:-1]]
    assert hops[0].reasons["higuchi.Pz"] == "gap"
    assert hops[1].reasons == {"z.power.alpha.Cz": "baseline"}
    assert abs(hops[2].values[0]) < 3.5 < hops[-1].values[0]


@pytest.mark.slow
@given(st.lists(st.integers(0, 7500), max_size=30), st.integers(0, 200), st.booleans())
def test_chunking_late_markers_and_the_worker_change_nothing(cuts, lateness, threaded):
    samples, settings = noise(30, 2, rate=250), SETTINGS
    expected = locked(Pipeline(INFO, settings).push(samples, MARKERS))
    pipeline = Pipeline(INFO, settings, on_result=(lambda: None) if threaded else None)
    hops, edges = [], [0, *sorted(cuts), 7500]
    for start, stop in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        due = [marker for marker in MARKERS if start <= marker.sample + lateness < stop]
        hops += pipeline.push(samples[start:stop], due)
    pipeline.close()
    assert locked(hops + pipeline.collect()) == expected


@given(st.sampled_from([125, 250, 256.5]), st.integers(0, 10**7))
def test_the_grid_finds_the_step_of_any_sample(rate, sample):
    grid = Grid(rate, hop=0.3, window=1)
    assert grid.end(grid.step_at(sample) - 1) <= sample < grid.end(grid.step_at(sample))


def test_windows_on_the_real_cueing_recording_fall_on_the_right_samples(data, rtmon, tmp_path):
    file = data / "cueing/muse_cueing.csv"
    flags = ("--locked", 0.25, "--marker", 1, "--window", 1, "--features", "higuchi.TP9")
    flags += ("--no-reject", "--notch", "none")
    rtmon("features", file, *flags, "-o", tmp_path / "out.csv")
    table, source = pd.read_csv(tmp_path / "out.csv"), pd.read_csv(file)
    cues = np.flatnonzero(source["Marker0"] == 1)
    assert len(cues) and (table["time"] * 256).tolist() == (cues + 64 + 256).tolist()
    sos = signal.butter(2, 0.5, "high", fs=256, output="sos")
    cleaned = signal.sosfilt(sos, source["TP9"] - source["TP9"][0])
    expected = [antropy.higuchi_fd(cleaned[cue + 64 : cue + 320].copy(), 12) for cue in cues]
    assert table["higuchi.TP9"].to_numpy() == pytest.approx(expected, abs=1e-4)
    live = messages_of(rtmon("run", file, *flags, *FAST).stdout, "features")
    assert [(m["time"], m["marker"]) for m in live] == [(time, "1") for time in table["time"]]
