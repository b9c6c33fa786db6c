"""A feature cache for each test."""

import pytest


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RTMON_CACHE", str(tmp_path / "cache"))
