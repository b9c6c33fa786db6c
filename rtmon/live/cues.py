"""Cues: prompts and markers at set times, counted in samples."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rtmon.stream import Chunk, Marker, Notice, Source


class Cue(NamedTuple):
    """A marker for the recording, and a prompt for the participant."""

    time: float
    """Seconds from the first sample."""
    marker: str
    prompt: str


class CuedSource:
    """A source that adds a marker and a ``prompt`` notice when each cue's sample arrives."""

    def __init__(self, source: Source, cues: Sequence[Cue]) -> None:
        self.info, self.live = source.info, source.live
        self._source, self._cues, self._count = source, deque(cues), 0

    def read(self, timeout: float) -> Chunk | None:
        if (chunk := self._source.read(timeout)) is None:
            return None
        self._count += len(chunk.samples)
        while self._cues and (sample := round(self._cues[0].time * self.info.rate)) < self._count:
            cue = self._cues.popleft()
            chunk = replace(
                chunk,
                markers=(*chunk.markers, Marker(sample, cue.marker)),
                notices=(*chunk.notices, Notice("prompt", cue.prompt, "info")),
            )
        return chunk

    def rest(self) -> Chunk | None:
        return self._source.rest()

    def close(self) -> None:
        self._source.close()
