"""Permutation test of a cross-validated score. Every shuffle repeats the whole procedure."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import sklearn

from rtmon.training.data.dataset import Dataset
from rtmon.training.models.fitting import Candidate
from rtmon.training.validation.folds import count_fits, cross_validate

ALPHA = 0.05

_ENOUGH = 10  # shuffles that match the real score, after which the test stops early
_FITS_A_SHUFFLE = 15
_FEWEST = 24  # shuffles; they can give p = 0.04


@dataclass(frozen=True)
class Outcome:
    """The result of a permutation test."""

    p_value: float
    scores: list[float]
    """Under each shuffle."""
    observed: float
    """By the same procedure, with the true targets."""


def affordable(data: Dataset, options: Sequence[Candidate], permutations: int) -> int:
    """How many shuffles to run: fewer than ``permutations`` if each takes many fits."""
    share = permutations * _FITS_A_SHUFFLE // max(1, count_fits(data, options))
    return min(permutations, max(_FEWEST, share))


def permutation_test(
    shuffles: Iterable[Dataset],
    options: Sequence[Candidate],
    metric: str,
    observed: float,
    on_shuffle: Callable[[], None],
) -> Outcome:
    """Test the score ``observed`` of `cross_validate`. Stops early (Besag and Clifford 1991)."""
    scores, matched = [], 0
    for shuffled in shuffles:
        # The true targets have been through scikit-learn's checks, with the same inputs.
        with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
            result = cross_validate(shuffled, options, metric)
        scores.append(result[1].score() if result else observed)
        matched += scores[-1] >= observed - 1e-9
        on_shuffle()
        if matched == _ENOUGH:
            return Outcome(matched / len(scores), scores, observed)
    return Outcome((matched + 1) / (len(scores) + 1), scores, observed)
