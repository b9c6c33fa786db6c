"""Alarms: warnings that stand while an electrode is dead or the feedback is absent.

They are timed by the samples, so a replay raises the same ones at the same places.
"""

import math
from collections import Counter, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from rtmon.channels import canonical
from rtmon.errors import listing
from rtmon.estimators.base import Estimate
from rtmon.feedback.session import Feedback
from rtmon.kernels.quality import USABLE_STATES
from rtmon.pipeline import Hop, Pipeline
from rtmon.stream import Notice

_DEAD = 4.0  # seconds; a moment's fault spoils the default window for less than this
_SPOILT_SPAN, _SPOILT_SHARE = 15.0, 0.7  # faults that come and go, over so many seconds
_RECOVERY, _LONGEST_RECOVERY = 5.0, 40.0  # sound seconds that end an alarm; each relapse doubles it
_ABSENT_SPAN, _ABSENT_SHARE, _BACK_SHARE = 20.0, 0.5, 0.25  # of the latest training
_GOING_ON = 10.0  # seconds for which one estimate without a channel shows that it can be spared

_RESEAT = "Re-wet or re-seat {it}, or exclude {it}."
_FAULTS = {
    "flat": ("flat", _RESEAT),
    "railed": ("railed", _RESEAT),
    "noisy": (
        "noisy",
        "Relax the jaw and neck. If it lasts, re-wet or re-seat {it}, or exclude {it}.",
    ),
    "gap": ("sending no samples", _RESEAT),
    "artefact": (
        "mostly artefact",
        "Keep still, blink less and relax the jaw. If it lasts, re-seat {it} or exclude {it}.",
    ),
}
_CURES = {
    "excluded": "Restore {it}, or use a protocol that can do without.",
    "reference": "Re-wet or re-seat the reference electrode.",
    "inhibit": "Relax the jaw, keep still and blink less, or raise that inhibit's threshold.",
    "baseline": "Keep still until the baseline has enough clean signal, or restart it.",
    "late": "Compute fewer whole-window features, or lengthen --hop.",
} | {state: cure for state, (_, cure) in _FAULTS.items()}
_LOST_LINK = "Move the headset nearer to its receiver, and check its battery."
_TAKEN_OFF = "There is no signal at any electrode. Check that the headset is on the head."
_THIN_BASELINE = (
    "The baseline had too little clean signal, so it goes on. Keep still, or restart it."
)


class _Electrode:
    """One electrode's recent faults. ``alarm`` is the state that its standing alarm names."""

    def __init__(self, hop: float) -> None:
        self._hop = hop
        self._faults: deque[str] = deque(maxlen=max(3, round(_SPOILT_SPAN / hop)))
        self._count = self._dead = self._sound = 0
        self._recovery = _RECOVERY
        self.alarm: str | None = None

    def due(self, state: str) -> str | None:
        """Take one hop's state, and give the fault that calls for an alarm, if there is one.

        An alarm that stands is not raised again, but comes to name the present fault.
        """
        faults, fault = self._faults, state if state in _FAULTS else ""
        full = len(faults) == faults.maxlen
        self._count += bool(fault) - bool(full and faults[0])
        faults.append(fault)
        self._dead = self._dead + 1 if fault and fault != "artefact" else 0
        self._sound = self._sound + 1 if state in USABLE_STATES else 0
        if not fault or fault == self.alarm:
            return None
        if self._dead > 1 and self._dead * self._hop >= _DEAD:
            due = _commonest(islice(reversed(faults), math.ceil(_DEAD / self._hop)))
        elif self._count > _SPOILT_SHARE * (faults.maxlen or 0):
            due = _commonest(faults)
        else:
            return None
        if self.alarm is None:
            return due
        if due == fault:
            self.alarm = due
        return None

    @property
    def recovered(self) -> bool:
        return self._sound * self._hop >= self._recovery

    def end_alarm(self) -> None:
        self.alarm, self._count = None, 0
        self._faults.clear()
        self._recovery = min(2 * self._recovery, _LONGEST_RECOVERY)


@dataclass
class _Consumer:
    """A model or a rule, and how it fares."""

    title: str
    model: str
    electrodes: frozenset[str]
    latest: Estimate | None = None
    spared: tuple[str, ...] = ()
    spared_at: float = -math.inf

    def outlook(self, names: Iterable[str], time: float) -> str:
        if time - self.spared_at <= _GOING_ON and set(names) & set(self.spared):
            return "Going on without {it}"
        reason = self.latest.reason if self.latest else "warm-up"
        if reason is None:
            return "Going on without {it}"
        return "Not started yet" if reason in ("baseline", "warm-up") else "Stopped"


class Alarms:
    """Watches the electrodes that the published models and the protocol's ``rules`` need.

    ``rules`` gives each rule's title by the name of its model in the pipeline.
    """

    def __init__(self, pipeline: Pipeline, rules: Mapping[str, str]) -> None:
        hop, channels = pipeline.settings.hop, pipeline.info.channels
        reference = frozenset(map(canonical, pipeline.settings.reference))
        titled = [(f"the feedback ({title})", model) for model, title in rules.items()]
        titled += [(name, name) for name in pipeline.describe()["models"] if name not in rules]
        self._consumers = [
            _Consumer(title, model, reference.union(pipeline.inputs_of(model).electrodes))
            for title, model in titled
        ]
        needed = {name for consumer in self._consumers for name in consumer.electrodes}
        self._electrodes = {name: _Electrode(hop) for name in channels if name in needed}
        self._absences: deque[str] = deque(maxlen=max(2, round(_ABSENT_SPAN / hop)))
        self._absent_for: str | None = None
        self._pipeline, self._extending = pipeline, False
        self.standing: tuple[str, ...] = ()
        """The warnings that hold at the latest hop."""

    def take(self, hop: Hop) -> None:
        """Note the estimates of any hop or late result, before the protocol removes its own."""
        for consumer in self._consumers:
            if estimate := hop.estimates.get(consumer.model):
                consumer.latest = estimate
                if estimate.missing and estimate.value is not None:
                    consumer.spared, consumer.spared_at = estimate.missing, hop.time

    def update(self, hop: Hop, feedback: Feedback | None) -> list[Notice]:
        """The alarms that begin or end at this hop."""
        if not hop.has_quality or not self._consumers:
            return []
        quality = hop.quality
        notices = self._watch_electrodes(quality, hop.time)
        if feedback and feedback.state == "training":
            notices += self._watch_feedback(feedback)
        notices += self._watch_baseline(hop)
        faults = {name: each.alarm for name, each in self._electrodes.items() if each.alarm}
        absent = [_absence_text(self._absent_for)] if self._absent_for else []
        self.standing = (*self._describe(faults, hop.time), *absent)
        self.standing += (_THIN_BASELINE,) * self._extending
        return notices

    def _watch_baseline(self, hop: Hop) -> list[Notice]:
        """Say when a model or a rule waits for a baseline whose time is up, and when that ends."""
        pipeline = self._pipeline
        late = pipeline.clock.is_up(hop.sample - _DEAD * pipeline.info.rate)
        if not (late or self._extending):
            return []
        latest = [consumer.latest for consumer in self._consumers if consumer.latest]
        waiting = any(estimate.reason == "baseline" for estimate in latest)
        if not self._extending:
            left, count = pipeline.baseline_progress() if waiting else (0, 0)
            self._extending = bool(count and not left)
            return [Notice("baseline", _THIN_BASELINE)] * self._extending
        if late and (waiting or all(estimate.value is None for estimate in latest)):
            return []
        self._extending = False
        return [Notice("baseline", "The baseline is complete.", "info")] * late

    def _watch_electrodes(self, quality: dict[str, str], time: float) -> list[Notice]:
        if all(state in ("gap", "excluded") for state in quality.values()):
            return []  # The source reports a gap in the whole stream.
        begun: dict[str, str] = {}
        ended: dict[str, list[str]] = {}
        cause, told = _parts(self._absent_for or "")
        for name, electrode in self._electrodes.items():
            fault, excluded = electrode.due(quality[name]), quality[name] == "excluded"
            if fault and not (fault == cause and name in told):
                electrode.alarm = begun[name] = fault
            elif electrode.alarm and (excluded or electrode.recovered):
                electrode.end_alarm()
                ended.setdefault("excluded" if excluded else "working again", []).append(name)
        return [Notice("electrode", text) for text in self._describe(begun, time)] + [
            Notice("electrode", f"{_subject(names)} {how}.", "info") for how, names in ended.items()
        ]

    def _watch_feedback(self, feedback: Feedback) -> list[Notice]:
        reason = feedback.reason or ""
        cause, names = _parts(reason)
        absent = feedback.level is None or cause == "inhibit"
        alarmed = [name in self._electrodes and self._electrodes[name].alarm for name in names]
        explained = cause in _FAULTS and names and all(alarmed)
        explained = explained or cause == "sleep"
        self._absences.append(reason if absent and not explained else "")
        share = (len(self._absences) - self._absences.count("")) / (self._absences.maxlen or 1)
        if self._absent_for is None and share > _ABSENT_SHARE:
            self._absent_for = _commonest(self._absences)
            return [Notice("no-feedback", _absence_text(self._absent_for))]
        if self._absent_for and share < _BACK_SHARE:
            self._absent_for = None
            text = "Another alarm says why there is no feedback."
            return [Notice("no-feedback", text if explained else "Feedback is back.", "info")]
        if self._absent_for and self._absences[-1] not in ("", self._absent_for):
            self._absent_for = _commonest(self._absences)
        return []

    def _describe(self, faults: dict[str, str], time: float) -> list[str]:
        """One warning for each kind of fault, with what it costs and its cure."""
        texts = []
        for state in dict.fromkeys(faults.values()):
            names = [name for name, fault in faults.items() if fault == state]
            it = "it" if len(names) == 1 else "them"
            outlooks: dict[str, list[str]] = {}
            for consumer in self._consumers:
                if consumer.electrodes.intersection(names):
                    outlook = consumer.outlook(names, time).format(it=it)
                    outlooks.setdefault(outlook, []).append(consumer.title)
            costs = " ".join(f"{how}: {listing(titles)}." for how, titles in outlooks.items())
            fault, cure = _FAULTS[state]
            taken_off = state == "flat" and len(names) == len(self._pipeline.info.channels) > 2
            cause = _TAKEN_OFF if taken_off else f"{_subject(names)} {fault}. {cure.format(it=it)}"
            texts.append(f"{cause} {costs}")
        return texts


def _commonest(texts: Iterable[str]) -> str:
    return Counter(filter(None, texts)).most_common(1)[0][0]


def _parts(reason: str) -> tuple[str, list[str]]:
    """The cause and the places of a reason such as ``flat: O1, O2``."""
    cause, _, where = reason.partition(": ")
    return cause, where.split(", ") if where else []


def _subject(names: Sequence[str]) -> str:
    return f"{listing(names)} {'is' if len(names) == 1 else 'are'}"


def _absence_text(reason: str) -> str:
    cause, names = _parts(reason)
    cure = _LOST_LINK if reason == "gap" else _CURES.get(cause, "Check the rule's signal.")
    return (
        f"There was no feedback for most of the last {_ABSENT_SPAN:g} s of training ({reason}). "
        + cure.format(it="them" if len(names) > 1 else "it")
    )
