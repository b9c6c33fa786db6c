"""The report, the course, manifests and training read one session alike. The EEG is simulated."""

import csv
import shutil

import numpy as np
import pytest

import rtmon as api
from rtmon.bundled import bundled
from rtmon.stream import SourceOptions
from rtmon.training.data.sessions import rated_session
from tests.helpers import rated_sessions as made

CHANNELS = ("F3", "F4", "C3", "C4", "O1", "O2")


def record(path, seconds, commands, markers=(), baseline=15, model="hypnosis"):
    """A real run, which repeats ``commands``."""
    samples = np.random.default_rng(0).normal(0, 10, (seconds * made.RATE, 6))
    script = path.with_name("script.xdf")
    made.write(script, samples, commands=commands, markers=markers, channels=CHANNELS)
    options = {"models": [model], "features": [], "hop": 0.5, "baseline": baseline}
    api.Monitor(script, speed="max", record=path, **options).run()
    return path


def depths(*given):
    return [(time, "rating", {"values": {"depth": value}}) for time, value in given]


def test_a_corrected_rating_of_depth_is_corrected_everywhere(rtmon, tmp_path, read_page):
    path = record(tmp_path / "s.xdf", 80, depths((30, 9), (31, 2), (50, 3), (70, 4)))
    rtmon("report", path, "-o", tmp_path / "s.html")
    assert "mean of 3; the highest was 4" in read_page(tmp_path / "s.html").text
    [outcome] = api.report(path, tmp_path / "s.html").outcomes
    assert outcome.ratings == api.read_session(path).timeline.ratings["depth"]
    assert outcome.ratings == [(30, 2), (50, 3), (70, 4)]
    assert [rating for rating, _ in outcome.pairs] == [2, 3, 4]
    assert [s.rating for s in rated_session(str(path), SourceOptions(), "depth").rated] == [2, 3, 4]
    rtmon("manifest", path, "--scale", "depth", "-o", tmp_path / "m.csv")
    rows = list(csv.reader((tmp_path / "m-ratings-1.csv").read_text("utf-8-sig").splitlines()))
    assert {float(row[1]) for row in rows[1:]} == {2, 3, 4}


def test_an_excerpt_that_is_rated_again_keeps_its_last_rating(rtmon, tmp_path, read_page):
    given = [(t, "rating", {"values": {"valence": v}}) for t, v in ((31, 0.75), (33, -0.25))]
    path = record(tmp_path / "s.xdf", 40, given, [(18, "music 1"), (30, "music end")])
    rtmon("report", path, "-o", tmp_path / "s.html")
    text = read_page(tmp_path / "s.html").text
    assert "−0.25" in text and "+0.75" not in text
    [span] = rated_session(str(path), SourceOptions(), "valence").rated
    assert span.rating == -0.25


def test_a_report_does_not_mix_two_baselines(rtmon, tmp_path, read_page):
    commands = depths((30, 9), (40, 8), (50, 7), (60, 9))
    commands += [(65, "restart_baseline", {}), *depths((90, 2), (100, 3), (110, 1), (120, 2))]
    path = record(tmp_path / "s.xdf", 125, commands)
    rtmon("report", path, "-o", tmp_path / "s.html")
    text = read_page(tmp_path / "s.html").text
    assert "mean of 4; the highest was 3" in text and "Too few ratings" in text
    assert "4 ratings were given under another baseline" in text
    [outcome] = api.report(path, tmp_path / "s.html").outcomes
    estimates = api.read_session(path).messages("estimate.hypnosis")
    own = [m["value"] for m in estimates if 70 < m["time"] <= 90 and m["value"] is not None]
    assert outcome.pairs[0] == (2, round(np.mean(own), 2)) and outcome.mean_rating == 2


def test_a_manifest_leaves_a_pause_out_of_the_baseline(rtmon, tmp_path):
    commands = [(20, "pause", {}), (51, "resume", {}), *depths((100, 3), (120, 6))]
    path = record(tmp_path / "s.xdf", 140, commands, baseline=60)
    rtmon("manifest", path, "--scale", "depth", "-o", tmp_path / "m.csv")
    rows = list(csv.DictReader((tmp_path / "m.csv").read_text("utf-8-sig").splitlines()))
    parts = [(float(r["start"]), float(r["stop"])) for r in rows if r["label"] == "baseline"]
    assert (
        parts == [(0, 20), (51, 91)] == rated_session(str(path), SourceOptions(), "depth").baseline
    )
    # The run's own countdown agrees.
    quality = api.read_session(path).messages("quality")
    assert next(m["baseline_left"] for m in quality if m["time"] == 61) == 30


def test_a_report_finds_a_model_that_moved_with_its_recording(rtmon, tmp_path, read_page):
    (folder := tmp_path / "A").mkdir()
    model = shutil.copy(bundled("models") / "hypnosis.onnx", folder / "mine.onnx")
    record(folder / "s.xdf", 40, depths((35, 5)), model=model)
    folder.rename(tmp_path / "B")
    rtmon("report", tmp_path / "B/s.xdf", "-o", tmp_path / "s.html")
    assert "reads the baseline as" in read_page(tmp_path / "s.html").text


def test_a_file_that_holds_no_session_is_refused(tmp_path):
    with pytest.raises(api.UserError, match=r"demo\.edf was not recorded by rtmon"):
        api.read_session(bundled("replay_data") / "demo.edf")
    with pytest.raises(api.UserError, match="absent"):
        api.read_session(tmp_path / "absent.xdf")
