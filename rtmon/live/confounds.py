"""The confounds of an estimate: open eyes, sleep and muscle tension.

They are timed by the samples, so a replay gives the same warnings at the same places.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from msgspec.structs import replace

from rtmon.baseline_clock import BaselineClock
from rtmon.config.models import misfit
from rtmon.config.setup import AnalysisSetup
from rtmon.estimators.base import Model
from rtmon.estimators.loading import load_model
from rtmon.estimators.muscle import MuscleTension
from rtmon.live import sleep
from rtmon.live.eyes import eyes_alarm
from rtmon.live.probes import Unpublished
from rtmon.normalisation.baseline import Norms
from rtmon.pipeline import Hop
from rtmon.session.timeline import Timeline
from rtmon.stream import Marker, Notice, StreamInfo

_NO_SIGNAL = ("flat", "railed", "gap", "excluded")
_NO_SLEEP_ALARM = "There will be no warning of sleep."


class Confounds:
    """Watches what else could move the estimates of ``models``. The pipeline must have `probes`.

    Sleep and muscle are watched beside a model of depth. A ``blinded`` run has no eyes alarm,
    which follows the person's own alpha as only real feedback does.
    """

    def __init__(
        self, info: StreamInfo, setup: AnalysisSetup, models: Sequence[Model], blinded: bool = False
    ) -> None:
        settings = setup.settings()
        self._eyes = None if blinded else eyes_alarm(info, settings, models, setup.saved_baseline)
        self._sleep: sleep.SleepAlarm | None = None
        self._muscle: Model | None = None
        self.notices: list[Notice] = []
        """What the operator should know before the first sample."""
        if any(model.summary().get("scale") == "depth" for model in models):
            if not misfit(muscle := MuscleTension(), setup, info):
                self._muscle = Unpublished(muscle)
            # The simulator plants theta where this model looks, and nobody in it sleeps.
            if settings.sleep_alarm and settings.baseline_mode == "fixed" and not info.simulated:
                if reason := misfit(drowsiness := load_model(sleep.MODEL), setup, info):
                    self.notices.append(Notice("model", f"{reason} {_NO_SLEEP_ALARM}", "info"))
                else:
                    self._sleep = sleep.SleepAlarm(drowsiness, settings)
        self._alarms = [alarm for alarm in (self._sleep, self._eyes) if alarm]
        self.probes: list[Model] = [alarm.probe for alarm in self._alarms]
        self.probes += [self._muscle] if self._muscle else []
        self._phases: deque[Marker] = deque()
        self._returning = self._no_signal = False
        self._tension: float | None = None

    @property
    def asleep(self) -> bool:
        return bool(self._sleep and self._sleep.standing)

    def quality(self) -> dict[str, Any]:
        """Its fields of the `quality` message, and the warnings that stand."""
        return {
            "alarms": tuple(text for alarm in self._alarms for text in alarm.standing),
            "muscle": None if self._no_signal else self._tension,
            "drowsiness": self._sleep and self._sleep.probability,
            "asleep": self.asleep,
        }

    def norms(self) -> tuple[Norms, ...]:
        """What a saved baseline must hold besides the pipeline's own."""
        return self._eyes.norms() if self._eyes else ()

    def restart_baseline(self) -> list[Notice]:
        self._returning, self._tension = False, None
        return [notice for alarm in self._alarms for notice in alarm.restart_baseline()]

    def mark(self, markers: Iterable[Marker]) -> None:
        """Take markers, before the hops that follow them."""
        self._phases.extend(marker for marker in markers if marker.text in Timeline.PHASES)

    def update(self, hop: Hop, clock: BaselineClock) -> list[Notice]:
        """Take the probes' estimates out of any hop, and its verdicts if the person is asleep."""
        while self._phases and self._phases[0].sample + 1 < hop.sample:
            self._returning = self._phases.popleft().text == "return"
        if self._muscle and (estimate := hop.estimates.pop(self._muscle.name, None)):
            self._tension = estimate.value
        if self._muscle and (states := hop.quality.values()):
            self._no_signal = 2 * sum(state in _NO_SIGNAL for state in states) > len(states)
        # In the Return the eyes are meant to open, and that can read as sleep too.
        notices = self._sleep.update(hop, may_begin=not self._returning) if self._sleep else []
        if self.asleep:
            hop.estimates = {name: replace(e, verdict=None) for name, e in hop.estimates.items()}
        if self._eyes:  # Sleep lowers alpha as open eyes do.
            notices += self._eyes.update(hop, clock, muted=self._returning or self.asleep)
        return notices
