"""Synthetic cohorts: noise with an offset of its own for each person, recording and trial."""

from collections import Counter
from dataclasses import replace

import numpy as np

from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.stream import StreamInfo
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.manifest import Ratings, Trial
from rtmon.training.recipe import Recipe
from tests.helpers.signals import CAP

RECIPE = Recipe(features=("power.*",))
CHANNELS = ("F3", "F4", "O1", "O2")

_RATE, _SECONDS, _WINDOWS = 128, 12, 8

# Each gives people, who have recordings, which have trials: a label, or ratings over time.
DESIGNS = {
    "labels-within": lambda r: [[r.permutation(list("aabb")).tolist()] for _ in range(8)],
    "labels-between": lambda r: [[[label]] for label in "a" * 4 + "b" * 18 + "c" * 10],
    "labels-by-trial": lambda r: [[r.permutation(list("ab" * 8)).tolist()]],
    "cut-recordings": lambda r: [[[label] * 3 for label in "ab" * 5]],
    "ratings-within": lambda r: [[[r.normal(size=_WINDOWS).cumsum()]] for _ in range(10)],
    "ratings-between": lambda r: [[[[r.normal()]]] for _ in range(16)],
    "ratings-by-trial": lambda r: [[[[r.normal()] for _ in range(16)]]],
}


def _trials(design, random):
    trials = []
    for person, recordings in enumerate(
        DESIGNS[design](random) if isinstance(design, str) else design
    ):
        for recording, targets in enumerate(recordings):
            for place, target in enumerate(targets):
                span = {"start": place * _SECONDS, "stop": (place + 1) * _SECONDS}
                trial = Trial(
                    f"p{person}r{recording}.npy", f"p{person}", line=len(trials) + 2, **span
                )
                if isinstance(target, str):
                    trials.append(replace(trial, label=target))
                else:
                    times = np.linspace(trial.start, trial.stop, len(target))
                    trials.append(replace(trial, ratings=Ratings(times, np.array(target))))
    return trials


def _offsets(trials, size, random):
    """(trials, size): the sum of the person's, the recording's and the trial's own."""
    drawn = {}
    keys = [(trial.subject, trial.source, trial) for trial in trials]
    return np.array(
        [sum(drawn.setdefault(k, random.normal(size=size)) for k in own) for own in keys]
    )


def _drift(trials, size, random):
    """(windows, size): a trend that everyone shares, and a random walk of each person's own."""
    trend, people = random.normal(size=size), []
    for count in Counter(trial.subject for trial in trials).values():
        walk = 0.5 * random.normal(size=(count * _WINDOWS, size)).cumsum(axis=0)
        people.append(walk + np.outer(np.linspace(0, 6, len(walk)), trend))
    return np.vstack(people)


def make_table(design, seed, *, effect=0.0, drift=False):
    """A dataset of twenty features. ``effect`` times the target is added to the first four."""
    random = np.random.default_rng(seed)
    trials, context = _trials(design, random), Context(StreamInfo(CHANNELS, _RATE), RECIPE)
    features = Catalogue(context).select(RECIPE.features)
    classes = tuple(sorted({trial.label for trial in trials if trial.label}))
    times = np.array([np.linspace(trial.start + 2, trial.stop, _WINDOWS) for trial in trials])
    if classes:
        targets = np.repeat([classes.index(trial.label) for trial in trials], _WINDOWS)
    else:
        targets = np.ravel([t.ratings.at(ends) for t, ends in zip(trials, times, strict=True)])
    trial = np.repeat(np.arange(len(trials)), _WINDOWS)
    inputs = _offsets(trials, len(features), random)[trial]
    inputs += 0.3 * random.normal(size=inputs.shape)
    if drift:
        inputs += _drift(trials, len(features), random)
    inputs[:, :4] += effect * targets[:, None]
    inputs = inputs.astype(np.float32)
    return Dataset(inputs, targets, times.ravel(), trial, trials, classes, features, context)


def write_files(design, seed, folder):
    """A manifest of labelled white noise, whose gains say nothing of the labels."""
    random = np.random.default_rng(seed)
    trials, signals = _trials(design, random), {}
    lines = ["file,subject,label,start,stop,rate,channels"]
    for t, offset in zip(trials, _offsets(trials, len(CHANNELS), random), strict=True):
        noise = random.normal(size=(_SECONDS * _RATE, len(CHANNELS)))
        signals.setdefault(t.source, []).append(noise * 8 * np.exp(0.2 * offset))
        lines.append(
            f"{t.source},{t.subject},{t.label},{t.start},{t.stop},{_RATE},{' '.join(CHANNELS)}"
        )
    for name, segments in signals.items():
        np.save(folder / name, np.concatenate(segments))
    (folder / "manifest.csv").write_text("\n".join(lines))
    return folder / "manifest.csv"


def write_noise(folder, people, seconds):
    """A manifest of 19 channels at 256 Hz: for each person, 20 s of baseline and one trial."""
    lines = ["file,subject,label,start,stop,rate,channels"]
    for person in range(people):
        noise = np.random.default_rng(person).standard_normal((seconds * 256, 19), np.float32)
        np.save(folder / f"{person}.npy", 10 * noise)
        for span in ("baseline,0,20", f"{'ab'[person % 2]},20,"):
            lines.append(f"{person}.npy,{person},{span},256,{' '.join(CAP)}")
    (folder / "manifest.csv").write_text("\n".join(lines))
    return folder / "manifest.csv"
