"""Trials from one person's recorded sessions: a trial for each rating, and the day's baseline."""

from typing import NamedTuple

import numpy as np

from rtmon.session.ratings import TRAINING, RatedSpan
from rtmon.session.recorded import read_session
from rtmon.stream import SourceOptions, StreamInfo
from rtmon.training.data.extraction import Span
from rtmon.training.data.manifest import BASELINE, Ratings, Trial

_SHORTEST = 3.0  # seconds in a trial


class RatedSession(NamedTuple):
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


def rated_session(source: str, options: SourceOptions, scale: str) -> RatedSession:
    """The session in an rtmon recording, with its ratings of ``depth`` or ``valence``.

    If the baseline was restarted, the one with the most ratings after it is used.
    """
    session = read_session(source)
    timeline, info = session.timeline, session.recording.info
    spans = TRAINING.spans(timeline.ratings.get(scale, []))
    if scale == "valence":
        spans = [RatedSpan(e.start, e.stop, e.rating[scale]) for e in timeline.excerpts if e.rating]
    found = [RatedSession(source, info, [], [])]
    for clock, stop in timeline.baseline_spans(info.duration or 0.0):
        if clock.start < clock.end <= stop:
            cut = (RatedSpan(max(a, clock.end), b, rating) for a, b, rating in spans if b <= stop)
            rated = [span for span in cut if span.stop - span.start >= _SHORTEST]
            found.append(RatedSession(source, info, clock.parts, rated))
    return max(found, key=lambda each: (len(each.rated), bool(each.baseline)))
