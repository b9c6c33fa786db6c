"""A branch is the features and estimators that share one way of making windows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from rtmon.estimators.base import Estimator
from rtmon.features.base import Feature
from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.pipeline.hop import Hop
from rtmon.pipeline.worker import Worker
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import Floats, Marker


@dataclass(frozen=True)
class WindowSpec:
    """What a branch is to compute."""

    context: Context
    settings: Settings
    on_result: Callable[[], None] | None
    """None to do all the work within `Windower.push`."""
    features: list[Feature] = field(default_factory=list)
    estimators: list[Estimator] = field(default_factory=list)
    quality: bool = False

    @property
    def wanted(self) -> list[Feature]:
        return self.features + [f for estimator in self.estimators for f in estimator.features]


class Windower(ABC):
    @abstractmethod
    def push(self, samples: Floats, markers: Sequence[Marker]) -> list[Hop]: ...

    @abstractmethod
    def absorb(self, samples: Floats) -> None:
        """Take samples whose hops are past: they serve the filters and the baseline alone."""

    def succeed(self, previous: "Windower") -> None:  # noqa: B027 - most branches owe nothing
        """Take on the windows that ``previous`` still owes."""

    @abstractmethod
    def warm_up(self) -> None: ...

    @abstractmethod
    def workers(self) -> list[Worker]:
        """Those whose results are hops."""

    def close(self) -> None:
        for worker in self.workers():
            worker.close()

    @abstractmethod
    def norms(self) -> Norms | None:
        """What the baseline has measured so far."""

    @abstractmethod
    def adopt(self, baseline: Baseline) -> None: ...

    @abstractmethod
    def restart_baseline(self) -> None: ...

    @abstractmethod
    def baseline_progress(self) -> tuple[int, int]:
        """The samples of baseline still to come, and the values that are waiting for it."""
