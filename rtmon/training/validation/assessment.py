"""Model assessment: the cross-validated score, its permutation test and the verdict."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from rtmon.errors import listing
from rtmon.estimators.base import Evidence
from rtmon.estimators.model_file import Validation
from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.jobs import Progress
from rtmon.training.models.fitting import Candidate
from rtmon.training.validation.folds import OUTER_FOLDS, held_out, split
from rtmon.training.validation.missing_channels import measure_missing
from rtmon.training.validation.permutation import ALPHA, BlockPermuter, Outcome, permutation_test
from rtmon.training.validation.scoring import chance_for, metric_for

METRIC_IN_WORDS = {
    "balanced_accuracy": "balanced accuracy",
    "median_r": "median correlation within subjects",
    "r": "correlation",
    "none": "no score",
}

SIMULATED_NOTE = " The EEG is simulated: this proves the plumbing, and nothing about brains."
_LEAST_COPY = 8  # values; fewer can be equal by chance


@dataclass(frozen=True)
class Assessment:
    """The assessment of a recipe on a dataset."""

    evidence: Evidence
    validation: Validation
    outputs: Floats | None
    """Each row's held-out prediction: see `predict`."""
    shuffles: Outcome | None


def _design_warnings(data: Dataset) -> list[str]:
    """Warnings about what in the manifest's design limits the test."""
    warnings = []
    blocks, trials = len(np.unique(data.block)), len(np.unique(data.trial))
    if blocks < trials and data.by == "trial":
        warnings.append(
            f"The {trials} trials count as {blocks}, because those that follow on with one target "
            "could be told apart by drift alone. Shuffle the order within a recording."
        )
    for label, name in enumerate(data.classes):
        if len(np.unique(data.unit[data.targets == label])) < 2:
            warnings.append(f"Only one {data.by} has the label {name}, so none can be held out.")
    if not data.classes and trials > 1 and BlockPermuter(data).arrangements == 1:
        warnings.append("Every trial's ratings take one course, which cannot be told from drift.")
    if data.by == "trial" and not data.classes and _ratings_drift(data):
        warnings.append(
            "Neighbouring trials have like ratings, so the model may have learnt drift, not them."
        )
    return warnings


def _ratings_drift(data: Dataset) -> bool:
    means = {data.trials[i]: data.targets[data.block == i].mean() for i in np.unique(data.block)}
    ordered = sorted(means, key=lambda trial: (trial.source, trial.start))
    steps = [means[b] - means[a] for a, b in pairwise(ordered) if a.source == b.source]
    # Between unrelated trials, the mean squared step is twice the variance.
    return len(steps) > 2 and bool(np.mean(np.square(steps)) < np.var(list(means.values())))


def _copies(data: Dataset) -> list[str]:
    """Pairs of trials that hold the same EEG, and that a split could separate."""
    first: dict[bytes, int] = {}
    pairs = []
    starts = np.unique(data.trial, return_index=True)[1].tolist()
    for start, stop in pairwise([*starts, len(data.trial)]):
        if data.inputs[start:stop].size < _LEAST_COPY:
            continue
        original = first.setdefault(
            hashlib.sha256(data.inputs[start:stop].tobytes()).digest(), start
        )
        if data.unit[original] != data.unit[start]:
            pairs.append(
                f"{data.trials[data.trial[original]]} and {data.trials[data.trial[start]]}"
            )
    return pairs


def _verdict(data: Dataset, result: Validation, copies: Sequence[str], *, beats: bool) -> str:
    if result.metric == "none":
        verdict = "Not tested: stages need ratings that vary, to be checked against."
    elif copies:
        verdict = (
            f"Not validated: {listing(copies, 3)} hold the same EEG, which was then both fitted "
            "and scored. Remove the copies from the manifest."
        )
    elif result.too_few or result.score is None or result.p_value is None:
        verdict = (
            f"Too few trials to tell: {len(np.unique(data.block))} from {len(data.subjects)} "
            f"{'people' if data.by == 'subject' else 'person'} cannot beat chance, whatever the "
            "score. Record more trials or people."
        )
    else:
        verdict = (
            f"{'Above chance' if beats else 'Not above chance'} on held-out {data.by}s: "
            f"{METRIC_IN_WORDS[result.metric]} {result.score:.2f}, where chance is "
            f"{result.chance:.2f} (p = {result.p_value:.2g})."
        )
    return verdict + SIMULATED_NOTE * data.context.info.simulated


def assess(
    data: Dataset, options: Sequence[Candidate], *, permutations: int, progress: Progress
) -> Assessment:
    unsupervised = bool(options[0].recipe.stages)
    # Stages can be checked only against ratings that vary.
    testable = not unsupervised or (not data.classes and bool(np.ptp(data.targets)))
    metric, chance = (metric_for(data), chance_for(data)) if testable else ("none", 0.0)
    folds = split(data, np.arange(len(data.targets)), OUTER_FOLDS) if testable else []
    warnings = [*data.warnings, *data.left_out, *(_design_warnings(data) if testable else ())]
    outputs = scores = shuffles = None
    if folds:
        with progress("Validating", len(folds)) as advance:
            outputs, scores = held_out(data, folds, options, metric, lambda: advance(1))
        with progress("Shuffling", permutations) as advance:
            shuffles = permutation_test(data, options[0], metric, permutations, lambda: advance(1))
            advance(permutations)
    score = scores.score() if scores else None
    p_value = shuffles.p_value if shuffles else None
    too_few = testable and (shuffles is None or BlockPermuter(data).least_p >= ALPHA)
    copies = _copies(data)
    beats = not (too_few or copies) and (p_value or 1.0) < ALPHA and (score or 0.0) > chance
    if shuffles and shuffles.scores and not data.classes and np.median(shuffles.scores) > 0.3:
        warnings.append(
            f"Ratings swapped between trials still score {np.median(shuffles.scores):.2f}, because "
            "their courses are alike. Only what lies above that is tested."
        )
    each = zip(scores.units, scores.each().tolist(), strict=True) if scores else []
    validation = Validation(
        by=data.by,
        metric=metric,
        score=score,
        chance=chance,
        p_value=p_value,
        verdict="",
        interval=scores.interval() if scores and not too_few else None,
        scores={data.unit_names[unit]: value for unit, value in each if value == value},
        permutations=len(shuffles.scores) if shuffles else 0,
        too_few=too_few,
        subjects=len(data.subjects),
        trials=len(data.trials),
        windows=len(data.targets),
        warnings=tuple(warnings),
        missing=measure_missing(data, options[0], metric) if scores and not too_few else None,
    )
    validation = replace(validation, verdict=_verdict(data, validation, copies, beats=beats))
    unproven: Evidence = "literature" if unsupervised else "not-above-chance"
    evidence: Evidence = "validated" if beats else unproven
    return Assessment(
        "simulated" if data.context.info.simulated else evidence, validation, outputs, shuffles
    )
