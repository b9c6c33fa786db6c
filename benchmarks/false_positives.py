"""False-positive rate of validation, on noise with an offset for each person, file and trial.

python benchmarks/false_positives.py [--seeds N] [--file-seeds N] [--effect X]
    [--permutations N] [DESIGN ...]
"""

import argparse
import csv
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.stats import binomtest
from threadpoolctl import threadpool_limits

from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.progress import no_progress
from rtmon.stream import StreamInfo
from rtmon.training.data.calibration import CalibrationBlock, plan_blocks
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import BASELINE, Ratings, Trial, read_manifest
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import Recipe, load_recipe
from rtmon.training.trainer import PERMUTATIONS, train
from rtmon.training.validation.assessment import Assessment, assess

RECIPE = Recipe(features=("power.*",))
CHANNELS = ("F3", "F4", "O1", "O2")

_RATE, _SECONDS, _WINDOWS = 128, 12, 8


def _walk(random: np.random.Generator) -> list[float]:
    return random.normal(size=_WINDOWS).cumsum().tolist()


def _calibration(seed: int) -> list[CalibrationBlock]:
    return plan_blocks("abc", repeats=4, seconds=_SECONDS, pause=0, baseline=0, seed=seed)


# Each gives people, who have recordings, which have trials: a label, or ratings over time.
DESIGNS = {
    "labels-within": lambda r: [[r.permutation(list("aabb")).tolist()] for _ in range(8)],
    "labels-between": lambda r: [[[label]] for label in "a" * 4 + "b" * 18 + "c" * 10],
    "labels-by-trial": lambda r: [[r.permutation(list("ab" * 8)).tolist()]],
    "cut-recordings": lambda r: [[[label] * 3 for label in "ab" * 5]],
    "ratings-within": lambda r: [[[_walk(r)]] for _ in range(10)],
    "ratings-between": lambda r: [[[[r.normal()]]] for _ in range(16)],
    "ratings-by-trial": lambda r: [[[[r.normal()] for _ in range(16)]]],
}
# These drift as well. In "baseline-file", what differs is the file without the baseline.
DRIFTING = {
    "split-blocks": lambda r: [[[label for label in "ababab" for _ in range(3)]]],
    "split-blocks-12": lambda r: [[[label for label in "ab" * 6 for _ in range(3)]]],
    "baseline-file": lambda r: [[["a"], ["b"]]] * 16,
    "same-order": lambda r: [[list("ab")]] * 12,
    "same-order-files": lambda r: [[["a"], ["b"], ["c"]]] * 12,
    "same-order-sessions": lambda r: [[list("ab")] * 10],
    "order-11-to-1": lambda r: [[list("ab")]] * 11 + [[list("ba")]],
    "order-21-to-10": lambda r: [[list("ab")]] * 21 + [[list("ba")]] * 10,
    "rising-ratings": lambda r: [[[np.sort(r.normal(size=_WINDOWS))]] for _ in range(10)],
    "rising-blocks": lambda r: [[[[v] for v in np.sort(r.normal(size=4))]] for _ in range(10)],
    "random-walk": lambda r: [[list(r.normal(size=(16 * _WINDOWS)).cumsum().reshape(16, -1))]],
    "random-walk-8": lambda r: [[list(r.normal(size=(8 * _WINDOWS)).cumsum().reshape(8, -1))]],
    "calibration": lambda r: [[[b.label for b in _calibration(int(r.integers(1 << 30)))]]],
}
DESIGNS |= DRIFTING


def make_trials(people: list) -> list[Trial]:
    trials = []
    for person, recordings in enumerate(people):
        for recording, targets in enumerate(recordings):
            for place, target in enumerate(targets):
                start, stop = place * _SECONDS, (place + 1) * _SECONDS
                trial = Trial(f"p{person}r{recording}.npy", f"p{person}", start=start, stop=stop)
                if isinstance(target, str):
                    trial = replace(trial, label=target)
                else:
                    times = np.linspace(start, stop, len(target))
                    trial = replace(trial, ratings=Ratings(times, np.array(target)))
                trials.append(replace(trial, line=len(trials) + 2))
    return trials


def _offsets(trials: list[Trial], size: int, random: np.random.Generator) -> np.ndarray:
    """(trials, size): the sum of the person's, the recording's and the trial's own."""
    drawn: dict[object, np.ndarray] = {}
    return np.array(
        [
            sum(drawn.setdefault(key, random.normal(size=size)) for key in (t.subject, t.source, t))
            for t in trials
        ]
    )


def _drift(trials: list[Trial], size: int, random: np.random.Generator) -> np.ndarray:
    """(windows, size): a trend that everyone shares, and a random walk of each person's own."""
    trend, people = random.normal(size=size), []
    for count in Counter(trial.subject for trial in trials).values():
        walk = 0.5 * random.normal(size=(count * _WINDOWS, size)).cumsum(axis=0)
        people.append(walk + np.outer(np.linspace(0, 6, len(walk)), trend))
    return np.vstack(people)


def make_table(design: str, seed: int, effect: float = 0.0) -> Dataset:
    """Twenty features of noise. ``effect`` times the target is added to the first four."""
    random = np.random.default_rng(seed)
    trials = make_trials(DESIGNS[design](random))
    context = Context(StreamInfo(CHANNELS, _RATE), RECIPE)
    features = Catalogue(context).select(RECIPE.features)
    classes = tuple(sorted({trial.label for trial in trials if trial.label}))
    times = [np.linspace(trial.start + 2, trial.stop, _WINDOWS) for trial in trials]
    targets = np.concatenate(
        [
            t.ratings.at(ends) if t.ratings else np.full(_WINDOWS, classes.index(t.label))
            for t, ends in zip(trials, times, strict=True)
        ]
    )
    trial = np.repeat(np.arange(len(trials)), _WINDOWS)
    inputs = _offsets(trials, len(features), random)[trial]
    inputs += 0.3 * random.normal(size=inputs.shape)
    baselines = []
    if design == "baseline-file":
        baselines = [replace(t, label=BASELINE) for t in trials if t.label == "a"]
        inputs[targets == 0] *= 0.2  # Its z-scores lack the offset between files.
    elif design in DRIFTING:
        inputs += _drift(trials, len(features), random)
    inputs[:, :4] += effect * targets[:, None]
    ends = np.concatenate(times)
    return Dataset(
        inputs.astype(np.float32),
        targets,
        ends,
        trial,
        trials,
        classes,
        features,
        context,
        baselines=baselines,
    )


def write_files(design: str, seed: int, folder: Path) -> Path:
    """A manifest of white noise with random gains for each person, recording and trial."""
    random = np.random.default_rng(seed)
    trials = make_trials(DESIGNS[design](random))
    gains = 8 * np.exp(0.2 * _offsets(trials, len(CHANNELS), random))
    signals: dict[str, list[np.ndarray]] = {}
    rows: list[list] = [
        ["file", "subject", "label", "ratings", "start", "stop", "rate", "channels"]
    ]
    for t, gain in zip(trials, gains, strict=True):
        noise = random.normal(size=(_SECONDS * _RATE, len(CHANNELS)))
        signals.setdefault(t.source, []).append(noise * gain)
        rated = f"line{t.line}.csv" if t.ratings else ""
        if t.ratings:
            pairs = np.column_stack([t.ratings.times, t.ratings.values])
            np.savetxt(folder / rated, pairs, "%.4f", ",", header="time,value", comments="")
            rated = rated if len(pairs) > 1 else f"{pairs[0, 1]:.4f}"
        rows.append(
            [t.source, t.subject, t.label, rated, t.start, t.stop, _RATE, " ".join(CHANNELS)]
        )
    for name, pieces in signals.items():
        np.save(folder / name, np.concatenate(pieces))
    with (folder / "manifest.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return folder / "manifest.csv"


def assess_table(data: Dataset, permutations: int) -> Assessment:
    options = candidates(RECIPE, labelled=bool(data.classes))
    with threadpool_limits(1):
        return assess(data, options, permutations=permutations, progress=no_progress)


def assess_files(design: str, seed: int) -> Assessment:
    recipe = load_recipe("state")
    with TemporaryDirectory() as folder:
        trials = read_manifest(write_files(design, seed, Path(folder)))
        return train(build_dataset(trials, recipe, Jobs(cache=False)), recipe).assessment


def _report(title: str, results: list[Assessment]) -> None:
    hits = sum(result.evidence == "validated" for result in results)
    low, high = binomtest(hits, len(results)).proportion_ci()
    scores = [result.validation.score for result in results]
    print(
        f"{title:28} validated {hits}/{len(results)} (95%: {low:.1%} to {high:.1%}); "
        f"confounded {sum(result.evidence == 'confounded' for result in results)}; "
        f"too few {sum(result.validation.too_few for result in results)}; mean score "
        f"{np.mean([s for s in scores if s is not None]):.3f}, "
        f"chance {results[0].validation.chance:.3f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS), help=", ".join(DESIGNS))
    parser.add_argument("--seeds", type=int, default=100, help="cohorts as feature tables")
    parser.add_argument("--file-seeds", type=int, default=4, help="cohorts as EEG files")
    parser.add_argument("--effect", type=float, default=0.0, help="planted in the tables")
    parser.add_argument("--permutations", type=int, default=PERMUTATIONS, help="for the tables")
    asked = parser.parse_args()
    for number, design in enumerate(DESIGNS):
        if design not in asked.designs:
            continue
        first = number * 1_000_000
        if seeds := range(first, first + asked.seeds):
            tables = (make_table(design, seed, asked.effect) for seed in seeds)
            _report(
                f"{design}, tables", [assess_table(data, asked.permutations) for data in tables]
            )
        if seeds := range(first, first + asked.file_seeds):
            _report(f"{design}, files", [assess_files(design, seed) for seed in seeds])


if __name__ == "__main__":
    main()
