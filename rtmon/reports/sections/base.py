"""The input and output of an optional report section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rtmon.training.data.dataset import Dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import Trial
from rtmon.training.trainer import Trained


@dataclass(frozen=True)
class Study:
    """The data behind a model card or a group comparison."""

    data: Dataset
    trials: Sequence[Trial]
    """All of the manifest's, baselines too."""
    trained: Trained | None = None
    """On a card."""
    leading: Sequence[int] = ()
    """In a comparison, the columns of ``data``, with the smallest p first."""
    jobs: Jobs | None = None
    """For a section that extracts more features."""


@dataclass(frozen=True)
class Section:
    """An optional section of a report: a template and its values."""

    template: str
    """A file in ``templates/``, which sees ``values`` as ``part``."""
    values: Mapping[str, Any]
