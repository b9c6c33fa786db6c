"""Replay of a recording, with each command at the sample where it first took effect."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress

from rtmon.errors import UserError
from rtmon.outputs import commands
from rtmon.outputs.commands import Command
from rtmon.pipeline import Pipeline
from rtmon.stream import Chunk, Recording

Script = Sequence[tuple[int, Command]]

_PIECE = 4.0  # seconds pushed at a time, which bounds the hops in memory


class CommandScript:
    """Commands to put between the samples of a stream, as (sample, command) in order."""

    def __init__(self, entries: Script = ()) -> None:
        self._entries = deque(entries)
        self._received = 0

    def split(self, chunk: Chunk) -> Iterator[Chunk | Command]:
        """The stream's next chunk in parts, with each command that is due between them."""
        while self._entries and self._entries[0][0] <= self._received + len(chunk.samples):
            sample, command = self._entries.popleft()
            count = max(0, sample - self._received)
            self._received += count
            before, chunk = chunk.split(count, self._received)
            yield before
            yield command
        self._received += len(chunk.samples)
        yield chunk


def apply_to_pipeline(command: Command, pipeline: Pipeline) -> None:
    """Carry out the part of ``command`` that changes features and estimates, if it has one."""
    match command:
        case commands.RestartBaseline():
            pipeline.restart_baseline()
        case commands.Pause(hold_baseline=True) | commands.Resume():
            pipeline.hold_baseline(isinstance(command, commands.Pause))
        case commands.Exclude(channel):
            pipeline.exclude(channel)
        case commands.Restore(channel):
            pipeline.exclude(channel, excluded=False)


def pieces(recording: Recording, seconds: float = math.inf) -> Iterator[tuple[int, Chunk]]:
    """The first ``seconds`` of a recording as short chunks, each with its first sample's index."""
    rate, at = recording.info.rate, 0
    end, most = math.inf if math.isinf(seconds) else round(seconds * rate), math.ceil(_PIECE * rate)
    for chunk in recording.chunks():
        while len(chunk.samples) > (count := int(min(most, end - at))):
            piece, chunk = chunk.split(count, at + count)
            yield at, piece
            if (at := at + count) >= end:
                return
        yield at, chunk
        at += len(chunk.samples)


def replay(
    recording: Recording, script: Script, pipeline: Pipeline, seconds: float = math.inf
) -> Iterator[tuple[int, Chunk]]:
    """`pieces` for the caller to push. Between them, ``script`` is carried out on ``pipeline``."""
    due = CommandScript(script)
    for at, piece in pieces(recording, seconds):
        for part in due.split(piece):
            if isinstance(part, Chunk):
                yield at, part
                at += len(part.samples)
            else:
                with suppress(UserError):  # --channels may have left out a channel that it names.
                    apply_to_pipeline(part, pipeline)
