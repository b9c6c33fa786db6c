"""Extraction: the same table however it is run, cached, bounded, and past any bad file."""

import gc
import os
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pytest

from rtmon.errors import UserError
from rtmon.estimators.smoothing import Smoothing
from rtmon.stream import SourceOptions
from rtmon.training.data import extraction
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import read_manifest
from rtmon.training.recipe import load_recipe
from tests.helpers.cohorts import RECIPE, write_files, write_noise

FRESH = Jobs(cache=False)


@pytest.fixture
def trials(tmp_path):
    return read_manifest(write_files([[["baseline", "a", "b"]]] * 4, 0, tmp_path))


def assert_same(got, expected):
    assert [f.name for f in got.features] == [f.name for f in expected.features]
    for name in ("inputs", "targets", "times", "trial"):
        np.testing.assert_array_equal(getattr(got, name), getattr(expected, name))


@pytest.mark.slow
def test_two_processes_give_the_same_table(trials):
    two = build_dataset(trials, RECIPE, Jobs(processes=2, cache=False))
    assert_same(two, build_dataset(trials, RECIPE, FRESH))


def test_large_tables_survive_workers_and_the_cache(tmp_path):
    trials, recipe = read_manifest(write_noise(tmp_path, 2, 50)), load_recipe("state")
    trials[1] = replace(trials[1], start=10.0)
    expected = build_dataset(trials, recipe, FRESH)
    for processes in (2, 1):
        assert_same(build_dataset(trials, recipe, Jobs(processes=processes)), expected)


@pytest.mark.slow
def test_dask_gives_the_same_table(trials):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        **local,
    ) as cluster:
        jobs = Jobs(scheduler=cluster.scheduler_address, cache=False)
        remote = build_dataset(trials, RECIPE, jobs)
        assert cluster.scheduler.n_tasks >= 12
    assert_same(remote, build_dataset(trials, RECIPE, FRESH))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links")
def test_the_cache_is_used_and_notices_a_change(trials, monkeypatch):
    opened, open_stored = [], extraction.open_stored

    def counting(source, options):
        opened.append(source)
        return open_stored(source, options)

    monkeypatch.setattr(extraction, "open_stored", counting)
    path = Path(trials[0].source)
    path.with_suffix(".bak").symlink_to("gone")
    first = build_dataset(trials, RECIPE)
    assert len(opened) == 8
    assert_same(build_dataset(trials, RECIPE), first)
    assert len(opened) == 8

    before = path.stat()
    np.save(path, np.load(path)[::-1])
    if os.name != "nt":  # where a file has no time of change, only one of modification
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    changed = build_dataset(trials, RECIPE)
    assert opened[8:] == [str(path)] * 2
    assert not np.array_equal(changed.inputs, first.inputs)
    assert_same(changed, build_dataset(trials, RECIPE, FRESH))


def narrowed(trials, count):
    options = replace(trials[0].options, channels=trials[0].options.channels[:count])
    return [replace(t, options=options) if t.subject == "p0" else t for t in trials]


@pytest.mark.parametrize(
    "fault",
    ["missing", "empty", "junk", "folder", "short", "flat", "narrow", "late", "slow", "bug"],
)
def test_one_bad_file_is_named_and_costs_nothing_else(trials, fault, monkeypatch):
    expected = build_dataset(trials[3:], RECIPE, FRESH)
    path = Path(trials[0].source)
    samples = np.load(path)
    path.unlink()
    if fault in ("empty", "junk"):
        path.write_bytes(np.random.default_rng(0).bytes(999 * (fault == "junk")))
    elif fault == "folder":
        path.mkdir()
    elif fault in ("short", "flat"):
        np.save(path, samples[:100] if fault == "short" else 0 * samples)
    elif fault in ("narrow", "late"):
        # The late one opens, would take a channel from everyone, and then has no clean window.
        kept = samples[:, :1] if fault == "narrow" else 0 * samples[:, :3]
        np.save(path, kept)
        trials = narrowed(trials, kept.shape[1])
    elif fault == "slow":
        np.save(path, samples)
        trials[:3] = [replace(t, options=replace(t.options, rate=80.0)) for t in trials[:3]]
    elif fault == "bug":
        np.save(path, samples)
        works = extraction.open_stored
        monkeypatch.setattr(
            extraction, "open_stored", lambda s, o: {}["key"] if s == str(path) else works(s, o)
        )
    got = build_dataset(trials, RECIPE, FRESH)
    assert_same(got, expected)
    assert got.left_out and all("p0r0.npy" in line for line in got.left_out)
    assert str(path.parent) not in "".join(got.left_out)
    assert not got.warnings


def test_a_file_that_kills_its_process_costs_nothing_else():
    def read(source, options):
        return os._exit(1) if source == "b" else source.upper()

    calls = [(name, SourceOptions()) for name in "abcd"]
    first, failed, *rest = Jobs(processes=2, cache=False).map("Reading", read, calls)
    assert [first, *rest] == ["A", "C", "D"]
    assert "Reading b failed (the process died)" in str(failed)


def test_no_readable_file_is_an_error(trials):
    for source in {trial.source for trial in trials}:
        Path(source).unlink()
    with pytest.raises(UserError, match=r"No trial is left.*p0r0\.npy"):
        build_dataset(trials, RECIPE, FRESH)


def test_windows_lie_within_their_trial_and_outside_the_baseline(trials):
    trials[1] = replace(trials[1], start=5.0)
    data = build_dataset(trials, RECIPE, FRESH)
    for trial, end in zip(np.array(data.trials)[data.trial], data.times, strict=True):
        assert max(trial.start, 12) <= end - RECIPE.window and end <= trial.stop


def test_a_persons_smoothing_does_not_carry_one_trial_into_the_next(trials):
    recipe = msgspec.structs.replace(RECIPE, smooth_features=Smoothing(30))
    before = build_dataset(trials[:3], recipe, FRESH)
    samples = np.load(trials[0].source)
    samples[13 * 128 : 20 * 128] *= 1.5
    np.save(trials[0].source, samples)
    change = np.abs(build_dataset(trials[:3], recipe, FRESH).inputs - before.inputs)
    assert change[before.trial == 0].max() > 1
    assert change[before.trial == 1].max() < 0.01


@pytest.mark.slow
def test_memory_grows_with_the_table_and_not_with_the_signals(tmp_path):
    trials, peaks = read_manifest(write_noise(tmp_path, 8, 40)), []
    for people in (1, 2, 8):  # the first loads the kernels
        if people > 1:
            gc.collect()  # It empties Python's free lists, whose reuse would not be traced.
            tracemalloc.start()
        table = build_dataset(trials[: 2 * people], RECIPE, FRESH).inputs
        peaks.append(tracemalloc.get_traced_memory()[1] - table.nbytes)
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < (tmp_path / "0.npy").stat().st_size


@pytest.mark.slow
def test_a_cohorts_baselines_take_little_memory(tmp_path):
    """Of this recipe's 950 features, one person's baseline is 200 kB as Python objects."""
    trials, peaks = read_manifest(write_noise(tmp_path, 8, 24)), []
    for people in (1, 2, 8):  # the first loads the kernels
        if people > 1:
            tracemalloc.start()
        build_dataset(trials[: 2 * people], load_recipe("state"), FRESH)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[2] - peaks[1]) / 6 < 100_000
