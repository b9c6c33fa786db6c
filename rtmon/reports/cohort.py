"""Cohort description for model cards and comparisons, shown by ``cohort.html``."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtmon.training.data.dataset import Dataset
from rtmon.training.data.manifest import Trial


def _without_folders(text: str, trials: Sequence[Trial]) -> str:
    """Remove the recordings' folders from ``text``, since a report may be shared."""
    files = [Path(name) for t in trials for name in (t.source, t.options.device) if name]
    folders = {str(file.parent) for file in files if file.is_absolute() and file.parent.name}
    for folder in sorted(folders, key=len, reverse=True):
        text = text.replace(folder + os.sep, "")
    return text


def describe_cohort(data: Dataset, trials: Sequence[Trial]) -> dict[str, Any]:
    """The template's values. ``trials`` are all of the manifest's, baselines too."""
    labels = []
    for index, name in enumerate(data.classes):
        rows = data.targets == index
        counts = (len(np.unique(column[rows])) for column in (data.subject, data.trial))
        labels.append((name, *counts, int(rows.sum())))
    return {
        "people": len(data.subjects),
        "trials": len(data.trials),
        "offered": sum(not trial.is_baseline for trial in trials),
        "windows": len(data.targets),
        "null_share": data.null_share,
        "labels": labels,
        "ratings": None if data.classes else (data.targets.min(), data.targets.max()),
        "channels": data.context.channels,
        "rate": data.context.rate,
        "cleaning": data.context.effective,
        "families": Counter(f._replace(qualifier="", site="").name for f in data.features),
        "left_out": [_without_folders(text, trials) for text in data.left_out],
    }
