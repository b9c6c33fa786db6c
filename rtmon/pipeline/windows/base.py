"""The base class of windowers, which cut a stream into windows and compute on them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from rtmon.baseline_clock import BaselineClock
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
    """The settings of one windower, and the features and estimators that share it."""

    context: Context
    settings: Settings
    clock: BaselineClock
    on_result: Callable[[], None] | None
    """None to do all the work within `Windower.push`."""
    features: list[Feature] = field(default_factory=list)
    estimators: list[Estimator] = field(default_factory=list)
    quality: bool = False

    @property
    def wanted(self) -> list[Feature]:
        return self.features + [f for estimator in self.estimators for f in estimator.features]


class Windower(ABC):
    """Cuts a stream into windows in one way, and gives a `Hop` for each."""

    @abstractmethod
    def push(self, samples: Floats, markers: Sequence[Marker]) -> list[Hop]: ...

    @abstractmethod
    def absorb(self, samples: Floats) -> None:
        """Take past samples for the filters and the baseline, and give no hops for them."""

    def take_over(self, previous: "Windower") -> None:  # noqa: B027 - few have any
        """Take over the windows that ``previous`` has begun and not finished."""

    @abstractmethod
    def warm_up(self) -> None: ...

    @abstractmethod
    def workers(self) -> list[Worker]:
        """The workers whose results are hops."""

    def close(self, timeout: float | None) -> None:
        for worker in self.workers():
            worker.close(timeout)

    @abstractmethod
    def norms(self) -> Norms | None:
        """What the baseline has measured so far."""

    @abstractmethod
    def adopt(self, baseline: Baseline) -> None: ...

    @abstractmethod
    def restart_baseline(self) -> None: ...

    @abstractmethod
    def exclude(self, electrode: int, excluded: bool) -> None: ...

    @abstractmethod
    def baseline_progress(self) -> tuple[int, int]:
        """The samples of baseline still to come, and the values that are waiting for it."""
