"""The agreement of estimates with ratings over a course."""

from types import SimpleNamespace

import pytest
from scipy import stats

from rtmon.app.library.course import agreement

PAIRS = [[2, 3.1], [6, 4.0], [3, 4.2], [8, 5.5], [4, 3.3], [9, 5.0]]
MORE = [[1, 4.0], [5, 4.1], [7, 6.0], [7, 3.9]]


def session(pairs, model="hypnosis", counted=True):
    return SimpleNamespace(counted=counted, outcome={"pairs": pairs, "depth_model": model})


def test_it_pools_the_counted_sessions_of_the_latest_model():
    sessions = [session(MORE, "older"), session(PAIRS), session(MORE), session(MORE, counted=False)]
    found = agreement(sessions)
    assert found["sessions"] == 2
    assert found["r"] == pytest.approx(stats.pearsonr(*zip(*PAIRS, *MORE, strict=True))[0])


def test_too_few_or_equal_ratings_give_no_number():
    assert agreement([session([])]) is None
    assert agreement([session(PAIRS)])["r"] is None
    assert agreement([session([[5, value] for value in range(12)])])["r"] is None


def test_two_fits_of_one_name_are_not_joined():
    earlier, later = session(MORE), session(PAIRS)
    earlier.outcome["depth_fit"], later.outcome["depth_fit"] = "0a", "0b"
    assert agreement([earlier, later])["pairs"] == PAIRS
