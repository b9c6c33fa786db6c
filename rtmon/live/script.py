"""Replay of a recording's commands, each at the sample where it first took effect."""

from collections import deque
from collections.abc import Iterator, Sequence

from rtmon.outputs import commands
from rtmon.outputs.commands import Command
from rtmon.pipeline import Pipeline
from rtmon.stream import Chunk


class CommandScript:
    """Commands to put between the samples of a stream, as (sample, command) in order."""

    def __init__(self, entries: Sequence[tuple[int, Command]] = ()) -> None:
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
