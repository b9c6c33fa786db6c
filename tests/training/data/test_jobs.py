"""Jobs over recordings."""

import joblib

from rtmon.stream import SourceOptions
from rtmon.training.data.jobs import Jobs


def length(source, options):
    return len(source)


def test_results_that_are_all_cached_start_no_process(tmp_path, monkeypatch):
    calls, workers = [(name, SourceOptions()) for name in ("a", "bc")], []
    config = joblib.parallel_config
    monkeypatch.setattr(
        joblib, "parallel_config", lambda n_jobs: workers.append(n_jobs) or config(n_jobs=1)
    )
    for _ in range(2):
        assert Jobs(processes=2, cache=tmp_path).map("Reading", length, calls) == [1, 2]
    assert workers == [2, 1]
