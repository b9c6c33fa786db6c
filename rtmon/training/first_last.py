"""First against last: each recording's two ends as the labels of a paired comparison."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from rtmon.errors import UserError
from rtmon.training.data.dataset import Dataset

ENDS = ("first", "last")

_SLACK = 0.01  # seconds, since windows end on whole samples


def first_and_last(data: Dataset, seconds: float) -> Dataset:
    """The windows within the first and the last ``seconds`` of each recording, labelled `ENDS`.

    A recording runs from its first usable window to its last, over all its trials.
    ``seconds`` is at least a window. A recording whose two ends would overlap is left out.
    """
    window, recordings = data.context.preprocessing.window, defaultdict(list)
    for number, trial in enumerate(data.trials):
        recordings[trial.source, trial.subject].append(number)
    trials, parts, left_out = [], [], list(data.left_out)
    for numbers in recordings.values():
        rows = np.flatnonzero(np.isin(data.trial, numbers))
        rows = rows[np.argsort(data.times[rows])]
        times, trial = data.times[rows], data.trials[numbers[0]]
        start, stop = times[0] - window, times[-1]
        if stop - start < 2 * seconds - _SLACK:
            left_out.append(f"Left out {trial}. Its usable windows span only {stop - start:g} s.")
            continue
        for label, begin in zip(ENDS, (start, stop - seconds), strict=True):
            end = begin + seconds
            parts.append(rows[(times - window >= begin - _SLACK) & (times <= end + _SLACK)])
            trials.append(replace(trial, label=label, ratings=None, start=begin, stop=end))
    if not trials:
        raise UserError(
            f"No recording holds a first and a last {seconds:g} s. {left_out[-1]}",
            "Give --first-last at most half of a recording's length.",
        )
    owners = np.repeat(np.arange(len(trials)), [len(part) for part in parts])
    note = (
        f"The labels are the first and the last {seconds:g} s of each recording. Drowsiness and "
        "drying electrodes change with time too, and only a control session can rule them out."
    )
    return replace(
        data.take(np.concatenate(parts)),
        targets=owners % 2,
        trial=owners,
        trials=trials,
        classes=ENDS,
        warnings=[*data.warnings, note],
        left_out=left_out,
    )
