"""The sleep alarm: it stands while the `drowsiness` model is sure of light sleep."""

from rtmon.estimators.base import Model
from rtmon.live.probes import Debounce, Unpublished
from rtmon.pipeline import Hop
from rtmon.settings import Settings
from rtmon.stream import Notice

MODEL = "drowsiness"

_BEGIN, _END = 0.8, 0.5  # probabilities
_DWELL = 10.0  # seconds of estimates that must agree
_WARNING = (
    "The person may be asleep, or have opened their eyes. Both read as depth. Look, and speak to "
    "them. Depth is not judged or rewarded until this ends."
)


class SleepAlarm:
    """Follows the probability of sleep, with hysteresis. The pipeline must have `probe`."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.probe = Unpublished(model)
        self._asleep = Debounce(_DWELL / model.settings(settings).hop)
        self.probability: float | None = None

    @property
    def standing(self) -> tuple[str, ...]:
        """The warning, if it holds at the latest hop."""
        return (_WARNING,) * self._asleep.state

    def restart_baseline(self) -> list[Notice]:
        """End a standing alarm, since a new baseline is taken to be awake."""
        stood, self.probability = self._asleep.state, None
        self._asleep.reset()
        return [Notice("sleep", "Sleep will be judged against the new baseline.", "info")] * stood

    def update(self, hop: Hop, *, may_begin: bool = True) -> list[Notice]:
        """Take the probe's estimate out of any hop, and say if the alarm begins or ends there."""
        if (estimate := hop.estimates.pop(self.probe.name, None)) is None:
            return []
        self.probability, asleep = estimate.value, self._asleep
        if estimate.value is None or not (may_begin or asleep.state):
            return []
        if not asleep.vote(int(estimate.value > (_END if asleep.state else _BEGIN))):
            return []
        if asleep.state:
            return [Notice("sleep", _WARNING)]
        return [Notice("sleep", "The person seems to be awake again.", "info")]
