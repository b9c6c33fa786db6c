"""Feature extraction from one recording by the live pipeline: a baseline, or trials' rows."""

import math
import pickle
import zlib
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from msgspec.structs import replace

from rtmon.estimators.base import Estimate, Estimator
from rtmon.estimators.inputs import InputTransform
from rtmon.estimators.missing import model_tolerance
from rtmon.estimators.smoothing import Smoothing
from rtmon.features.registry import Catalogue
from rtmon.normalisation.baseline import Baseline
from rtmon.outputs.commands import Exclude, RestartBaseline, Restore
from rtmon.pipeline import Pipeline
from rtmon.preprocessing.context import Context
from rtmon.session.recorded import RecordedSession
from rtmon.session.replay import Script, replay
from rtmon.settings import Settings
from rtmon.sources import open_stored
from rtmon.stream import Floats, Marker, SourceOptions
from rtmon.training.data.jobs import pickled

Span = tuple[float, float]

_SLACK = 1e-6  # seconds
_LEAD_IN = 20.0  # seconds, or 10 periods of the high-pass, in which the filters settle


@dataclass(frozen=True)
class Request:
    """The extraction settings that every recording of a cohort shares."""

    settings: Settings
    features: tuple[str, ...]
    smoothing: Smoothing
    stride: float
    isolate_trials: bool
    """Keep filters and smoothing from carrying one trial's samples into the next one's rows."""
    last: float | None = None
    """Only the windows that end within this many seconds of a trial's end are wanted."""


@dataclass(frozen=True)
class PackedBaseline:
    """A compressed baseline, a tenth of the size, since a whole cohort's are held at once."""

    content: bytes
    opening: float | None = None
    """Its seconds, if it is the start of the recording that it serves."""

    @classmethod
    def of(cls, baseline: Baseline, opening: float | None = None) -> Self:
        return cls(zlib.compress(pickled(baseline)), opening)

    def unpack(self) -> Baseline:
        return pickle.loads(zlib.decompress(self.content))


@dataclass
class Rows:
    """A trial's usable windows: when each ends, and the model's input, (rows, features)."""

    times: Floats
    inputs: np.ndarray
    hops: int
    nulls: Counter[str]
    """Of the ``hops`` within the trial, those without values, by their reason."""
    repaired: float = 0.0
    """The sum of `Estimate.repaired` over the other hops."""

    def keep(self, rows: np.ndarray) -> None:
        """Drop the rows at which the mask ``rows`` is false."""
        self.times, self.inputs = self.times[rows], self.inputs[rows]


def _exclusions(source: str) -> Script:
    """The operator's exclusions of electrodes. Baselines and pauses are the manifest's to give."""
    return [
        each for each in RecordedSession(source).commands if type(each[1]) in (Exclude, Restore)
    ]


def measure_baseline(
    source: str, options: SourceOptions, span: Span, request: Request
) -> PackedBaseline:
    """The baseline that a live run would have measured over ``span``."""
    recording = open_stored(source, options)
    start, stop = span[0], min(span[1], recording.info.duration or 0.0)
    first, last = (round(time * recording.info.rate) for time in (start, stop))
    seconds = max(0, last - first) / recording.info.rate
    pipeline = Pipeline(
        recording.info, replace(request.settings, features=request.features, baseline=seconds)
    )
    script = sorted([*_exclusions(source), (first, RestartBaseline())], key=lambda each: each[0])
    for _, chunk in replay(recording, script, pipeline, stop if seconds else 0.0):
        pipeline.push(chunk.samples, aux=chunk.aux)
    return PackedBaseline.of(pipeline.baseline())


class _InputRecorder(Estimator):
    """A model and estimator that records its inputs in place of estimating."""

    def __init__(self, context: Context, request: Request, spans: Sequence[Span]) -> None:
        super().__init__("rows", "literature", Catalogue(context).select(request.features))
        settings, self._request = request.settings, request
        self._inputs = InputTransform(self.features, request.smoothing, hop=settings.hop)
        if settings.drop_dead:
            self.tolerance = model_tolerance(self.features)
        half = 0.5 / context.rate + _SLACK
        memory = max(context.delays.values(), default=0.0) if request.isolate_trials else 0.0
        if settings.locked:
            memory, half = -math.inf, 3 * half
        before = [-math.inf] + [stop for _, stop in spans]
        self._ends = [
            (max(start, earlier + memory) + settings.window - half, stop + half)
            for (start, stop), earlier in zip(spans, before, strict=False)
        ]
        self._due, self._half, self._span = -math.inf, half, -1
        self.times: list[list[float]] = [[] for _ in spans]
        self.rows: list[list[np.ndarray]] = [[] for _ in spans]

    def span_of(self, time: float) -> int | None:
        """The trial that holds the whole window ending at ``time``."""
        span = bisect_left(self._ends, time, key=lambda ends: ends[1])
        return span if span < len(self._ends) and time >= self._ends[span][0] else None

    def estimate(self, values: Floats, time: float) -> Estimate:
        span = self.span_of(time)
        if span is not None and span != self._span:
            self._span, self._due = span, time
            if self._request.isolate_trials:
                self._inputs.reset()
        due = span is not None and time >= self._due - 2 * self._half
        if due or self._request.smoothing.seconds:
            row = self._inputs.row(values, time)
        if due and span is not None:
            self._due = time + self._request.stride
            self.times[span].append(time)
            self.rows[span].append(row[0].astype(np.float32))
        return Estimate(value=0.0, evidence=self.evidence)

    def describe(self) -> dict[str, Any]:
        return {}

    summary = describe

    def settings(self, run: Settings) -> Settings:
        return run

    def bind(self, context: Context, settings: Settings) -> Estimator:
        return self


def _onsets(spans: Sequence[Span], settings: Settings, rate: float) -> list[Marker]:
    """For windows that are locked to markers, a trial's start stands for its marker."""
    if (locked := settings.locked) is None:
        return []
    text, length = (*locked.markers, "trial")[0], locked.start + settings.window - 1 / rate
    return [Marker(round(start * rate), text) for start, stop in spans if stop - start >= length]


def extract_rows(
    source: str,
    options: SourceOptions,
    spans: Sequence[Span],
    request: Request,
    scored_by: PackedBaseline | None,
) -> list[Rows]:
    """The rows of each of ``spans``, which are in order and do not overlap."""
    recording = open_stored(source, options)
    settings, needed, calibrated = request.settings, 0.0, 0.0
    baseline = scored_by.unpack() if scored_by else None
    if scored_by and baseline and scored_by.opening and settings.repair:
        # Repair then calibrates step by step, as it does live, and so leaves the same filter tails.
        baseline = Baseline(tuple(replace(norms, repair=()) for norms in baseline.norms))
        settings = replace(settings, baseline=scored_by.opening)
    if request.last is not None:  # Windows of minutes are costly, so the rest is not analysed.
        length, reach = recording.info.duration or 0.0, request.last + settings.window
        spans = [(max(start, min(stop, length) - reach), stop) for start, stop in spans]
        lead = max(_LEAD_IN, 10 / settings.highpass) + request.smoothing.seconds
        needed = (spans[0][0] - lead) * recording.info.rate
        if settings.repair:  # It learns from the start, as it does in a live run.
            calibrated = (settings.baseline + lead) * recording.info.rate
    collector = _InputRecorder(Context(recording.info, request.settings), request, spans)
    pipeline = Pipeline(recording.info, settings, models=[collector], baseline=baseline)
    reasons: list[Counter[str]] = [Counter() for _ in spans]
    repaired = [0.0] * len(spans)
    markers = _onsets(spans, request.settings, recording.info.rate)
    stop = spans[-1][1] + 2 / recording.info.rate
    for at, chunk in replay(recording, _exclusions(source), pipeline, stop):
        if not len(samples := chunk.samples):
            continue
        if calibrated <= at < needed - len(samples):
            samples = np.full_like(samples, np.nan)  # A gap keeps the clock, and costs no analysis.
        for hop in pipeline.push(samples, () if at else markers, chunk.aux):
            if "rows" in hop.estimates and (span := collector.span_of(hop.time)) is not None:
                reasons[span][hop.estimates["rows"].reason or ""] += 1
                repaired[span] += hop.estimates["rows"].repaired
    shape = (-1, len(collector.features))
    return [
        Rows(
            np.array(times),
            np.array(rows, np.float32).reshape(shape),
            counts.total(),
            Counter({reason: count for reason, count in counts.items() if reason}),
            share,
        )
        for times, rows, counts, share in zip(
            collector.times, collector.rows, reasons, repaired, strict=True
        )
    ]
