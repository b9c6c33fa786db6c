"""Datasets of random numbers, with one planted effect and no files behind them."""

import numpy as np

from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.settings import Preprocessing
from rtmon.stream import StreamInfo
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.manifest import Trial

CHANNELS = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")
PAIRED = [(subject, label) for subject in range(8) for label in ("ab", "ba")[subject % 2]]


def cohort(plan, *, effect=0.0, seed=0, channels=CHANNELS, windows=20, pattern="power.[at]*"):
    """A trial for each (subject, target): noise with a strong offset per person and trial.

    A target is a label, a rating, or a rating for each window. ``effect`` times it is added to
    the first feature alone.
    """
    context = Context(StreamInfo(channels, 128.0), Preprocessing())
    features = Catalogue(context).select([pattern])
    generator, width = np.random.default_rng(seed), len(features)
    classes = tuple(dict.fromkeys(what for _, what in plan if isinstance(what, str)))
    people = {subject: generator.normal(size=width) for subject, _ in plan}
    trials, inputs, targets = [], [], []
    for line, (subject, what) in enumerate(plan):
        label = what if classes else None
        trials.append(Trial(f"/nowhere/{line}.edf", str(subject), label, line=line + 2))
        targets.append(np.broadcast_to(classes.index(what) if classes else what * 1.0, windows))
        rows = people[subject] + generator.normal(size=width)
        inputs.append(rows + 0.5 * generator.normal(size=(windows, width)))
        inputs[-1][:, 0] += effect * targets[-1]
    return Dataset(
        np.vstack(inputs).astype(np.float32),
        np.concatenate(targets),
        np.tile(np.arange(windows) + 2.0, len(plan)),
        np.repeat(np.arange(len(plan)), windows),
        trials,
        classes,
        features,
        context,
    )
