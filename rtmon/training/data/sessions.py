"""Trials from one person's recorded sessions: a trial for each rating, and the day's baseline."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmon.errors import UserError
from rtmon.live.run_metadata import recorded_commands, recorded_setup
from rtmon.outputs.commands import Command, Pause, Rate, RestartBaseline, Resume
from rtmon.sources import open_stored
from rtmon.stream import SourceOptions, StreamInfo
from rtmon.training.data.extraction import Span
from rtmon.training.data.manifest import BASELINE, Ratings, Trial

_LOOK_BACK = 15.0  # seconds of windows before a rating of depth; their smoothing reaches further
_CORRECTION = 4.0  # seconds within which a second rating replaces the first
_SHORTEST = 3.0  # seconds in a trial

Script = Sequence[tuple[float, Command]]


class RatedSpan(NamedTuple):
    """The seconds of a recording that a rating describes."""

    start: float
    stop: float
    rating: float


class Session(NamedTuple):
    """A recording's stream, the parts of its baseline, and what was rated after it."""

    source: str
    info: StreamInfo
    baseline: list[Span]
    rated: list[RatedSpan]

    def trials(self, person: str) -> list[Trial]:
        """Its baseline and rated trials. A trial's ``line`` is the number of its rating."""
        trials = [Trial(self.source, person, BASELINE, None, *span) for span in self.baseline]
        for number, (start, stop, rating) in enumerate(self.rated, 1):
            ratings = Ratings(np.zeros(1), np.array([rating]))
            trials.append(Trial(self.source, person, None, ratings, start, stop, line=number))
        return trials


def depth_spans(given: Sequence[tuple[float, float]]) -> list[RatedSpan]:
    """The time before each of the (seconds, rating) ``given``, back to the rating before."""
    spans: list[RatedSpan] = []
    for time, rating in given:
        before = spans[-1].stop if spans else 0.0
        if spans and time - before < _CORRECTION:
            spans[-1] = spans[-1]._replace(rating=rating)
        else:
            spans.append(RatedSpan(max(before, time - _LOOK_BACK), time, rating))
    return spans


def excerpt_spans(
    markers: Sequence[tuple[float, str]], given: Sequence[tuple[float, float]]
) -> list[RatedSpan]:
    """Each excerpt that ended and was rated before the next began, with its last rating."""
    music = [(time, text) for time, text in markers if re.fullmatch(r"music (\d+|end)", text)]
    spans = []
    for place, ((start, first), (stop, second)) in enumerate(pairwise(music)):
        if first != "music end" == second:
            following = (time for time, text in music[place + 2 :] if text != "music end")
            limit = next(following, np.inf)
            # A rating may reach the recording with the marker on either side of it.
            if own := [value for time, value in given if max(start, stop - 1) < time <= limit]:
                spans.append(RatedSpan(start, stop, own[-1]))
    return spans


def baseline_spans(script: Script, start: float, seconds: float) -> list[Span]:
    """The parts of a baseline of ``seconds`` from ``start`` on; none if a pause never ends."""
    spans: list[Span] = []
    running: float | None = start
    for time, command in script:
        time = max(time, start)
        if isinstance(command, Resume) and running is None:
            running = time
        elif isinstance(command, Pause) and command.hold_baseline and running is not None:
            if time >= running + seconds:
                break
            spans += [(running, time)] * (time > running)
            seconds -= time - running
            running = None
    return [] if running is None else [*spans, (running, running + seconds)]


def read_session(source: str, options: SourceOptions, scale: str) -> Session:
    """The session in an rtmon recording, with its ratings of ``depth`` or ``valence``.

    If the baseline was restarted, the one with the most ratings after it is used.
    """
    recording = open_stored(source, options)
    info, end = recording.info, recording.info.duration or 0.0
    if (setup := recorded_setup(source)) is None:
        raise UserError(
            f"{Path(source).name} was not recorded by rtmon, so it holds no ratings.",
            "Give files that rtmon recorded.",
        )
    script = [(sample / info.rate, command) for sample, command in recorded_commands(source)]
    given = [(t, c.values[scale]) for t, c in script if isinstance(c, Rate) and scale in c.values]
    if scale == "depth":
        spans = depth_spans(given)
    else:
        marks = (marker for chunk in recording.chunks() for marker in chunk.markers)
        spans = excerpt_spans([(mark.sample / info.rate, mark.text) for mark in marks], given)

    restarts = [time for time, command in script if isinstance(command, RestartBaseline)]
    found = [Session(source, info, [], [])]
    for number, (start, stop) in enumerate(pairwise([0.0, *restarts, end])):
        parts = baseline_spans(script, start, setup.baseline)
        measured = setup.baseline and (number or not setup.saved_baseline)
        if measured and parts and (ready := parts[-1][1]) <= stop:
            cut = (RatedSpan(max(a, ready), b, rating) for a, b, rating in spans if b <= stop)
            rated = [span for span in cut if span.stop - span.start >= _SHORTEST]
            found.append(Session(source, info, parts, rated))
    return max(found, key=lambda session: (len(session.rated), bool(session.baseline)))
