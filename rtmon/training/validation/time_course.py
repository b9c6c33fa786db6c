"""Partial correlation beyond the usual course of a session.

Ratings rise with time in most sessions, and so does whatever drifts in the EEG. Only the part of
the ratings that time does not explain can tell a model of depth from a model of drift.
"""

import numpy as np

from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset, Indices

_MOST_KNOTS = 8


def session_trials(data: Dataset) -> list[Indices]:
    """Each session's trials in order of time, as indices into ``data.trials``."""
    trials, firsts = np.unique(data.trial, return_index=True)
    order = np.argsort(data.times[firsts], kind="stable")
    trials, units = trials[order], data.unit[firsts[order]]
    return [trials[units == unit] for unit in np.unique(units)]


def _usual_course(data: Dataset) -> Floats:
    """The (trials, terms) design of all that session and time can explain.

    Each session has a level. All share a piecewise linear curve over the ratings' order, which
    can follow a drop at the last one, and a smooth curve over the seconds.
    """
    sessions, count = session_trials(data), len(data.trials)
    levels, place, seconds = np.zeros((count, len(sessions))), np.zeros(count), np.zeros(count)
    for number, own in enumerate(sessions):
        levels[own, number], place[own] = 1.0, np.linspace(0, 1, len(own))
    np.maximum.at(seconds, data.trial, data.times)
    knots = min(_MOST_KNOTS, max(map(len, sessions)))
    hats = np.maximum(0, 1 - np.abs(place[:, None] * (knots - 1) - np.arange(knots)))
    time = seconds / seconds.max()
    return np.column_stack([levels, hats, time, np.sqrt(time)])


def beyond_time(data: Dataset, values: Floats) -> Floats:
    """``values``, one for each row, less their least-squares fit by the usual course."""
    trials, trial = np.unique(data.trial, return_inverse=True)
    means = np.bincount(trial, values) / np.bincount(trial)
    design = _usual_course(data)[trials]
    residuals = values - (design @ np.linalg.lstsq(design, means, rcond=1e-6)[0])[trial]
    # What is left of a perfect fit is rounding error, which must not be correlated.
    return np.where(np.abs(residuals) > 1e-9 * np.abs(values).max(), residuals, 0.0)


def departure(data: Dataset) -> float:
    """The share of the ratings' variance within sessions that the usual course leaves."""
    _, unit = np.unique(data.unit, return_inverse=True)
    within = data.targets - (np.bincount(unit, data.targets) / np.bincount(unit))[unit]
    left = np.square(beyond_time(data, data.targets)).sum()
    return float(left / np.square(within).sum()) if left else 0.0
