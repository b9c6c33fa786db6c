"""The cost of missing channels: held-out scores with their features imputed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtmon.estimators.missing import ChannelUse, model_tolerance
from rtmon.estimators.model_file import MissingCost
from rtmon.training.data.dataset import Dataset
from rtmon.training.models.fitting import Candidate, fit, predict_as_live
from rtmon.training.validation.folds import QUICK_FOLDS, centred, quick_data, split
from rtmon.training.validation.scoring import Scores

_MOST_SINGLES = 32
_DRAWS = 8


def measure_missing(data: Dataset, candidate: Candidate, metric: str) -> MissingCost | None:
    """Score a quick cross-validation with channels taken from the held-out rows alone.

    None if the model can spare no channel, or the data cannot be split.
    """
    data = quick_data(data)
    rows = np.arange(len(data.targets))
    use, tolerance = ChannelUse(data.features), model_tolerance(data.features)
    most, generator = int(tolerance.most_channels), np.random.default_rng(0)

    def allowed(sets: Sequence[np.ndarray]) -> list[tuple[int, ...]]:
        kept = (s for s in sets if np.count_nonzero(~use.needing(s)) >= tolerance.least_inputs)
        return sorted({tuple(sorted(channels.tolist())) for channels in kept})

    singles = allowed(list(generator.permutation(use.channels)[:_MOST_SINGLES, None]))
    folds = split(data, rows, QUICK_FOLDS)
    if not (most and singles and folds):
        return None
    draws = [generator.permutation(use.channels)[:most] for _ in range(_DRAWS)]
    quarters = singles if most == 1 else allowed(draws)
    outputs = {
        channels: np.empty((len(rows), max(1, len(data.classes))))
        for channels in [(), *singles, *quarters]
    }
    for test in folds:
        train = np.setdiff1d(rows, test)
        model, held = fit(data, train, candidate), data.take(test)
        for channels, output in outputs.items():
            without = replace(held, inputs=np.where(use.needing(channels), np.nan, held.inputs))
            found = predict_as_live(model, without, np.arange(len(test)), candidate.recipe)
            output[test] = centred(found, model, data, train) if metric == "r" else found
    scores = {key: Scores(data, rows, output, metric).score() for key, output in outputs.items()}
    worst = min(singles, key=scores.__getitem__)
    return MissingCost(
        none=scores[()],
        one=float(np.mean([scores[each] for each in singles])),
        worst=scores[worst],
        worst_channel=data.context.channels[worst[0]],
        most=most,
        quarter=float(np.mean([scores[each] for each in quarters])) if quarters else None,
    )
