"""How often a personal depth model is validated, on simulated tables with and without an effect.

python -m benchmarks.personal_validation [COURSES_WITHOUT [COURSES_WITH]]

A course has four or five sessions of five to eight ratings, which rise with time. Every input has
an offset for each day, wanders, and drifts in the same shape as the ratings rise.
"""

import sys
from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.progress import no_progress
from rtmon.stream import StreamInfo
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.manifest import Ratings, Trial
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import load_recipe
from rtmon.training.trainer import PERMUTATIONS
from rtmon.training.validation.assessment import assess

RECIPE = load_recipe("personal-depth")
SHAPES = ("steady rise", "early plateau", "drop at the end")

_WINDOWS = 3  # for each rating


def course(seed: int, shape: str, effect: float) -> Dataset:
    """A point of depth moves a third of the inputs by ``effect`` times their noise at a rating."""
    random = np.random.default_rng(seed)
    context = Context(StreamInfo(("F3", "F4", "O1", "O2"), 128.0), RECIPE)
    features = Catalogue(context).select([*RECIPE.features, *RECIPE.optional_features])
    width = len(features)
    drifts, trials, parts = random.uniform(2, 6, width), [], []
    for session in range(random.integers(4, 6)):
        count = random.integers(5, 9)
        times = 60 + np.cumsum(random.uniform(120, 360, count))
        rise = times / 1800
        if shape != "steady rise":
            rise = 1 - np.exp(-times / random.uniform(300, 600))
        if shape == "drop at the end":
            rise[-1] = 0.1
        wander = np.cumsum(random.normal(0, 0.8, count)) + random.normal(0, 0.8, count)
        ratings = np.clip(1 + random.uniform(5, 8) * rise + wander, 0, 10).round()
        inputs = np.outer(rise, drifts * random.uniform(0.5, 1.5)) + random.normal(size=width)
        inputs += np.cumsum(random.normal(0, 0.5, (count, width)), axis=0)
        inputs += random.normal(size=(count, width))
        inputs[:, ::3] += effect * ratings[:, None]
        for time, rating, row in zip(times, ratings, inputs, strict=True):
            given = Ratings(np.zeros(1), np.array([rating]))
            trials.append(Trial(f"/{session}.xdf", "1", None, given, time - 15, time))
            rows = row + random.normal(0, 0.3, (_WINDOWS, width))
            parts.append((rows, np.full(_WINDOWS, rating), np.linspace(time - 13, time, _WINDOWS)))
    inputs, targets, times = map(np.concatenate, zip(*parts, strict=True))
    trial = np.repeat(np.arange(len(trials)), _WINDOWS)
    table = (inputs.astype(np.float32), targets, times, trial, trials)
    return Dataset(*table, (), features, context, hold_out="session")


def main() -> None:
    without, planted = [*map(int, sys.argv[1:]), *(100, 20)[len(sys.argv) - 1 :]]
    options = candidates(RECIPE, labelled=False)
    for effect, count in ((0.0, without), (0.7, planted), (1.5, planted)):
        for number, shape in enumerate(SHAPES):
            tables = (course(1000 * number + seed, shape, effect) for seed in range(count))
            found = Counter(
                assess(table, options, permutations=PERMUTATIONS, progress=no_progress).evidence
                for table in tables
            )
            print(
                f"effect {effect}, {shape}: {found['validated']} of {count} validated", flush=True
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
