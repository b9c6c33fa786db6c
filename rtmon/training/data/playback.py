"""A recording's samples in chunks, with the electrodes that its operator excluded."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence

from rtmon.channels import canonical
from rtmon.live.run_metadata import recorded_commands
from rtmon.outputs.commands import Exclude, Restore
from rtmon.pipeline import Pipeline
from rtmon.stream import Floats, Recording

_CHUNK = 4.0  # seconds pushed at a time, which bounds the hops held in memory


def read_chunks(
    recording: Recording, stop: float, cuts: Sequence[int] = ()
) -> Iterator[tuple[int, Floats]]:
    """(first index, samples) chunks up to ``stop`` seconds. One starts at each of ``cuts``."""
    rate, at = recording.info.rate, 0
    end = math.inf if math.isinf(stop) else round(stop * rate)
    edges = [*sorted(cuts), math.inf]
    for chunk in recording.chunks():
        samples = chunk.samples
        while len(samples) and at < end:
            count = int(min(_CHUNK * rate, end - at, edges[bisect_right(edges, at)] - at))
            piece, samples = samples[:count], samples[count:]
            yield at, piece
            at += len(piece)
        if at >= end:
            return


def chunks_as_run(
    source: str, recording: Recording, pipeline: Pipeline, stop: float, cut: int = 0
) -> Iterator[tuple[int, Floats]]:
    """`read_chunks`, excluding and restoring electrodes in ``pipeline`` where the run did."""
    names = {name.lower() for name in recording.info.channels}
    changes = [
        (sample, command)
        for sample, command in recorded_commands(source)
        if isinstance(command, Exclude | Restore) and canonical(command.channel).lower() in names
    ]
    for at, samples in read_chunks(recording, stop, [cut, *(sample for sample, _ in changes)]):
        while changes and changes[0][0] <= at:
            _, command = changes.pop(0)
            pipeline.exclude(command.channel, isinstance(command, Exclude))
        yield at, samples
