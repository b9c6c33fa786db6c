"""The wait before a run: traces and signal quality, while nothing is counted or recorded."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from msgspec import structs

from rtmon.channels import canonical
from rtmon.config.run import RunConfig
from rtmon.errors import UserError
from rtmon.live.analysis import Analysis
from rtmon.live.reader import SourceReader
from rtmon.live.reporter import Reporter
from rtmon.live.requests import CommandQueue
from rtmon.outputs import commands
from rtmon.outputs.commands import Command
from rtmon.pipeline import Pipeline
from rtmon.settings import Settings
from rtmon.sources import SourceLike, is_live, open_source, open_stored
from rtmon.stream import Chunk, Marker, Notice, Source, SourceOptions, StreamInfo

WAITING = Notice("waiting", "Nothing is counted or recorded until the command: start", "info")

_RECALIBRATION = 30.0  # seconds; repair must not go on judging by a headset that was half on
_PASSING = ("gap", "stall", "resumed", "reconnect", "ended", "clock")  # notices about one moment
_MOST_NOTICES = 16


class PreviewSource:
    """``source`` during the wait, without its markers. `Remainder` gives what it leaves."""

    def __init__(self, source: Source) -> None:
        self.info, self.live, self.source = source.info, source.live, source
        self.count = 0
        self.notices: deque[Notice] = deque(maxlen=_MOST_NOTICES)
        """What the source said of itself, such as that its rate is wrong. It says so only once."""
        self.reading = threading.Lock()

    def read(self, timeout: float) -> Chunk | None:
        with self.reading:
            if (chunk := self.source.read(timeout)) is None:
                return None
            self.count += len(chunk.samples)
            self.notices += (notice for notice in chunk.notices if notice.code not in _PASSING)
        notices = tuple(notice for notice in chunk.notices if notice.code != "loop")
        return replace(chunk, markers=(), notices=notices)

    def rest(self) -> None:
        """Samples that are not yet checked stay with the source, for the run."""

    def close(self) -> None:
        self.source.close()


class Remainder:
    """A live source from the end of its ``preview`` on, with its samples counted from 0 again."""

    def __init__(self, preview: PreviewSource) -> None:
        self.info, self.live, self._preview = preview.info, preview.live, preview

    def read(self, timeout: float) -> Chunk | None:
        with self._preview.reading:
            return self._renumbered(self._preview.source.read(timeout))

    def rest(self) -> Chunk | None:
        with self._preview.reading:
            return self._renumbered(self._preview.source.rest())

    def close(self) -> None:
        self._preview.close()

    def _renumbered(self, chunk: Chunk | None) -> Chunk | None:
        first, earlier = self._preview.count, self._preview.notices
        if chunk is None or not (chunk.markers or earlier):
            return chunk
        markers = (Marker(m.sample - first, m.text) for m in chunk.markers if m.sample >= first)
        notices = (*dict.fromkeys(earlier), *chunk.notices)
        earlier.clear()
        return replace(chunk, markers=tuple(markers), notices=notices)


def open_sources(
    given: SourceLike, config: RunConfig, stack: ExitStack
) -> tuple[Source, Source | None]:
    """The run's source, and if it waits, the source for the wait."""
    run, options = config.options, config.source_options
    if run.wait and not is_live(given):  # It is played twice, and opened once.
        given, options = open_stored(given, options), SourceOptions()
    source = open_source(given, options, speed=run.speed, loop=bool(run.loop))
    stack.callback(source.close)
    if not run.wait:
        return source, None
    if is_live(given):
        preview = PreviewSource(source)
        return Remainder(preview), preview
    looped = open_source(given, options, loop=True)
    return source, stack.enter_context(closing(PreviewSource(looped)))


def preview_pipeline(info: StreamInfo, settings: Settings) -> Pipeline:
    """One that filters, repairs and judges as the run will, and computes nothing more."""
    return Pipeline(info, structs.replace(settings.plain(), features=(), baseline=_RECALIBRATION))


class Preview(Analysis):
    """The analysis during the wait. It ends with ``start``, unless ``on_start`` refuses that."""

    def __init__(
        self,
        reader: SourceReader,
        pipeline: Pipeline,
        reporter: Reporter,
        *,
        requests: CommandQueue,
        on_start: Callable[[], None],
    ) -> None:
        super().__init__(reader, pipeline, reporter, requests=requests)
        self._on_start, self._calibrations = on_start, 0
        self._excluded: dict[str, Command] = {}
        self.started = False

    @property
    def script(self) -> Sequence[tuple[int, Command]]:
        """The commands that the run must begin with, so that its recording holds them too."""
        return [(0, command) for command in self._excluded.values()]

    def _analyse(self, chunk: Chunk) -> None:
        due = int(self._report.received / self._rate / _RECALIBRATION)
        if due > self._calibrations:
            self._calibrations = due
            self._pipeline.restart_baseline()
        super()._analyse(chunk)

    def _obey(self, command: Command) -> dict[str, Any]:
        match command:
            case commands.Exclude(channel):
                self._pipeline.exclude(channel)
                self._excluded[canonical(channel).lower()] = command
            case commands.Restore(channel):
                self._pipeline.exclude(channel, excluded=False)
                self._excluded.pop(canonical(channel).lower(), None)
            case commands.Stop():
                self._reader.stop()
            case commands.Start() if self._reader.stopping:
                raise UserError("The run is stopping.", "Start another.")
            case commands.Start():
                self._on_start()
                self.started = self._finished = True
            case _:
                raise UserError("The run has not started yet.", "Send start first.")
        return {"sample": 0, "time": 0.0}

    def _say_stopped(self) -> None:
        if not self.started:
            text = "Stopped before the start. Nothing was recorded."
            self._report.status(Notice("stopped", text, "info"))
