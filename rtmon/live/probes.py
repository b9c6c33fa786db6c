"""What the alarms on a person's state share: an unpublished model, and a debounced state."""

from dataclasses import dataclass
from typing import Any

from rtmon.estimators.base import Estimator, Model
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings


@dataclass(frozen=True)
class Unpublished:
    """``model``, as one whose estimates are not published."""

    model: Model

    @property
    def name(self) -> str:
        return f"alarm/{self.model.name}"  # No file can have this name.

    def summary(self) -> dict[str, Any]:
        return {}

    def settings(self, run: Settings) -> Settings:
        return self.model.settings(run)

    def bind(self, context: Context, settings: Settings) -> Estimator:
        estimator = self.model.bind(context, settings)
        estimator.name, estimator.published, estimator.notices = self.name, False, []
        return estimator


class Debounce:
    """A ``state`` that changes only when ``count`` votes in a row ask for the same other one."""

    def __init__(self, count: float) -> None:
        self._count = count
        self.reset()

    def reset(self) -> None:
        self.state = self._pending = self._agreeing = 0

    def vote(self, wanted: int) -> bool:
        """Whether this vote changed the state."""
        self._agreeing = self._agreeing + 1 if wanted == self._pending else 1
        self._pending = wanted
        if wanted == self.state or self._agreeing < self._count:
            return False
        self.state = wanted
        return True
