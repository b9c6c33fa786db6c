"""Model assessment: the cross-validated score, its permutation test and the verdict."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from rtmon.errors import listing
from rtmon.estimators.model_file import Validation
from rtmon.evidence import Evidence
from rtmon.progress import Progress
from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset
from rtmon.training.models.fitting import Candidate
from rtmon.training.validation.design import BlockPermuter, Confound
from rtmon.training.validation.folds import cross_validate
from rtmon.training.validation.missing_channels import measure_missing
from rtmon.training.validation.permutation import ALPHA, Outcome, affordable, permutation_test
from rtmon.training.validation.residual_permuter import (
    LEAST_RATINGS,
    LEAST_SESSIONS,
    ResidualPermuter,
)
from rtmon.training.validation.scoring import chance_for, metric_for

METRIC_IN_WORDS = {
    "balanced_accuracy": "balanced accuracy",
    "median_r": "median correlation within subjects",
    "r": "correlation",
    "partial_r": "correlation beyond time",
    "none": "no score",
}

SIMULATED_NOTE = " The EEG is simulated: this tests the software, and says nothing about brains."
_LEAST_COPY = 8  # values; fewer can be equal by chance
_CARRIED = 0.15  # Shuffles that score this far above chance are carried by order or file.
_MARGIN = 0.05  # The true score must then exceed theirs by this much.


@dataclass(frozen=True)
class Assessment:
    """The assessment of a recipe on a dataset."""

    evidence: Evidence
    validation: Validation
    outputs: Floats | None
    """Each row's held-out prediction: see `predict`."""
    shuffles: Outcome | None
    confound: Confound | None = None
    beats_chance: bool = False
    copies: Sequence[str] = ()
    """Pairs of trials that hold the same EEG."""


def _design_warnings(data: Dataset) -> list[str]:
    """Warnings about what in the manifest's design limits the test."""
    warnings = []
    blocks, trials = len(np.unique(data.block)), len(np.unique(data.trial))
    if blocks < trials and data.by == "trial":
        warnings.append(
            f"The {trials} rows count as {blocks} {'trial' if blocks == 1 else 'trials'}, because "
            "adjacent rows with one target are one trial."
        )
    for label, name in enumerate(data.classes):
        if len(np.unique(data.unit[data.targets == label])) < 2:
            warnings.append(f"Only one {data.by} has the label {name}, so none can be held out.")
    return warnings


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


def _verdict(
    data: Dataset,
    result: Validation,
    copies: Sequence[str],
    confound: Confound | None,
    *,
    beats: bool,
) -> str:
    if result.metric == "none":
        verdict = "Not tested: stages need ratings that vary, to be checked against."
    elif copies:
        verdict = (
            f"Not validated: {listing(copies, 3)} hold the same EEG, which was then both fitted "
            "and scored. Remove the copies from the manifest."
        )
    elif confound:
        verdict = (
            f"Confounded: {METRIC_IN_WORDS[result.metric]} {result.score:.2f} on held-out "
            f"{data.by}s, where chance is {result.chance:.2f}. But the "
            f"{'label' if data.classes else 'rating'} {confound.reason}. {confound.cure}"
        )
    elif result.too_few and result.metric == "partial_r":
        verdict = (
            f"Too few sessions to tell: it takes {LEAST_SESSIONS} with {LEAST_RATINGS} trials "
            f"in all, and there are {len(data.unit_names)} with {len(data.trials)}."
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
    warnings = [*data.warnings, *data.left_out, *(_design_warnings(data) if testable else ())]
    design = ResidualPermuter(data) if metric == "partial_r" else BlockPermuter(data)
    copies = _copies(data)
    with progress("Validating", 1) as advance:
        result = cross_validate(data, options, metric) if testable else None
        advance(1)
    outputs, scores = result or (None, None)
    score = scores.score() if scores else None
    too_few = testable and (scores is None or design.too_few)
    interval = scores.interval() if scores and not too_few else None
    confound = design.confound if scores and not copies else None
    shuffles, beats = None, False
    if score is not None and not design.confound:
        count = affordable(data, options, permutations)
        with progress("Shuffling", count) as advance:
            shuffled = design.shuffles(count)
            shuffles = permutation_test(shuffled, options, metric, score, lambda: advance(1))
            advance(count)
        beats = not (too_few or copies) and shuffles.p_value < ALPHA and score > chance
        usual = float(np.median(shuffles.scores or chance))
        if interval and not copies and usual > chance + _CARRIED:
            beats = beats and score > usual + _MARGIN
            confound = design.suspect if interval[0] > chance and not beats else None
            warnings.append(
                f"Shuffles that keep the design's order and files still score {usual:.2f}. "
                "Only what lies above that is tested."
            )
    each = zip(scores.units, scores.each().tolist(), strict=True) if scores else []
    validation = Validation(
        by=data.by,
        metric=metric,
        score=score,
        chance=chance,
        p_value=shuffles.p_value if shuffles else None,
        verdict="",
        interval=interval,
        scores={data.unit_names[unit]: value for unit, value in each if value == value},
        permutations=len(shuffles.scores) if shuffles else 0,
        too_few=too_few,
        subjects=len(data.subjects),
        trials=len(data.trials),
        windows=len(data.targets),
        warnings=tuple(warnings),
        missing=measure_missing(data, options[0], metric) if scores and not too_few else None,
    )
    validation = replace(
        validation, verdict=_verdict(data, validation, copies, confound, beats=beats)
    )
    evidence: Evidence = "confounded" if confound else "not-above-chance"
    if data.context.info.simulated:
        evidence = "simulated"
    elif beats:
        evidence = "validated"
    elif unsupervised:
        evidence = "literature"
    return Assessment(evidence, validation, outputs, shuffles, confound, beats, copies)
