"""Sections that a model card or a comparison gains when its features call for them.

To add some, write a module with ``sections(study)`` and list it in ``_MODULES``.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Sequence

    from rtmon.training.data.dataset import Dataset
    from rtmon.training.data.jobs import Jobs
    from rtmon.training.data.manifest import Trial
    from rtmon.training.trainer import Trained

_MODULES = (
    "hypnosis",
    "networks",
)  # fmt: skip


@dataclass(frozen=True)
class Study:
    """What a report is about."""

    data: "Dataset"
    trials: "Sequence[Trial]"
    """All that were offered, baselines too."""
    trained: "Trained | None" = None
    """On a card."""
    leading: "Sequence[int]" = ()
    """In a comparison, the columns of ``data``, with the smallest p first."""
    jobs: "Jobs | None" = None
    """For a section that extracts more features."""


@dataclass(frozen=True)
class Section:
    template: str
    """A file in ``templates/``, which sees ``values`` as ``part``."""
    values: Mapping[str, Any]


def gather_sections(study: Study) -> list[Section]:
    modules = (import_module(f"rtmon.reports.sections.{name}") for name in _MODULES)
    return [section for module in modules for section in module.sections(study)]
