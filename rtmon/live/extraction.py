"""Offline feature extraction: a whole recording through the pipeline, as fast as it goes."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, Unpack

import numpy as np

from rtmon.errors import UserError, listing
from rtmon.live.options import AnalysisOptions, resolve
from rtmon.live.run_metadata import recorded_commands
from rtmon.live.script import CommandScript, apply_to_pipeline
from rtmon.live.table import FeatureTable, collect_table
from rtmon.outputs.commands import Command
from rtmon.pipeline import Hop, Pipeline
from rtmon.sources import SourceLike, open_stored, spec_of
from rtmon.stream import Chunk, Notice

__all__ = ["Extraction", "FeatureTable", "extract_features"]

_PIECE = 4.0  # seconds pushed at a time, which bounds the hops in memory
_MOST_OF_A_KIND = 3  # notices; the rest are only counted
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}


class Extraction:
    """One pass over a recording, in bounded memory. ``options`` are `AnalysisOptions`."""

    def __init__(self, source: SourceLike, options: Mapping[str, Any]) -> None:
        spec = spec_of(source)
        chosen = resolve(spec, options)
        # The models that a recording was made with get no columns unless they are asked for.
        setup, models, duration = chosen.setup, chosen.models, chosen.duration
        self._recording = open_stored(source, chosen.source_options)
        self._script = CommandScript(recorded_commands(spec))
        self._duration = duration
        self.info = info = self._recording.info
        self.pipeline = Pipeline(
            info, setup.settings(), models=models, baseline=setup.saved_baseline
        )
        self.models = [model.name for model in models]
        self.locked = bool(setup.locked)
        self.seconds = min(filter(None, (duration, info.duration)), default=None)
        """The length of the pass, if it is known."""
        self._rows = self._filled = self._judged = 0
        self._repaired = 0.0
        self._causes: Counter[str] = Counter()
        self._notices: Counter[str] = Counter()

    def hops(
        self,
        notify: Callable[[Notice], None],
        advance: Callable[[float], None] = lambda seconds: None,
    ) -> Iterator[Hop]:
        """A hop for each row. ``notify`` gets the source's notices, and ``advance`` progress."""
        piece = max(1, round(_PIECE * self.info.rate))
        for part in self._replay():
            if not isinstance(part, Chunk):
                with suppress(UserError):  # --channels may have left out a channel that it names.
                    apply_to_pipeline(part, self.pipeline)
                continue
            for notice in part.notices:
                self._notices[notice.code] += 1
                if self._notices[notice.code] <= _MOST_OF_A_KIND:
                    notify(notice)
            for start in range(0, max(1, len(part.samples)), piece):
                samples = part.samples[start : start + piece]
                for hop in self.pipeline.push(samples, () if start else part.markers):
                    self._judged += hop.has_quality
                    self._repaired += sum(hop.repaired.values()) / len(self.info.channels)
                    if not self.locked or hop.marker is not None:
                        self._count(hop)
                        yield hop
                advance(len(samples) / self.info.rate)

    def _replay(self) -> Iterator[Chunk | Command]:
        """The chunks, with the recorded commands between them."""
        limit = max(1, round(self._duration * self.info.rate)) if self._duration else None
        read = 0
        for chunk in self._recording.chunks():
            if limit and read + len(chunk.samples) >= limit:
                yield from self._script.split(chunk.split(limit - read, limit)[0])
                return
            read += len(chunk.samples)
            yield from self._script.split(chunk)

    def _count(self, hop: Hop) -> None:
        self._rows += 1
        self._filled += (count := int(np.count_nonzero(~np.isnan(hop.values))))
        if count < len(hop.names):
            self._causes.update(reason.partition(":")[0] for reason in hop.reasons.values())

    def summary(self) -> Iterator[Notice]:
        """The share of nulls by cause, and advice if there are no values. Call after `hops`."""
        settings = self.pipeline.settings
        for code, count in self._notices.items():
            if (more := count - _MOST_OF_A_KIND) > 0:
                yield Notice(code, f"There were {more} more notices of the kind '{code}'.", "info")
        cells = self._filled + self._causes.total()
        shares = [f"{cause} {count / cells:.1%}" for cause, count in self._causes.most_common()]
        text = f"{self._rows} rows of {len(self.pipeline.names)} features. Null: {listing(shares)}."
        yield Notice("summary", text, "info")
        if self._judged and settings.preprocessing().repair:
            text = f"Repair changed {self._repaired / self._judged:.1%} of the signal."
            yield Notice("summary", text, "info")
        if self.locked and not self._rows:
            text = "No marker has a whole window after it. rtmon info lists the markers."
        elif (self.seconds or 0) < settings.window + 1:
            text = "The recording is shorter than a window and the second that the filters need."
        elif not self._filled:
            text = "No value could be computed. Check --unit and --baseline, or try --no-reject."
        else:
            return
        yield Notice("summary", text)


def _log(notice: Notice) -> None:
    logging.getLogger("rtmon").log(_LEVELS[notice.level], notice.text)


def extract_features(source: SourceLike, **options: Unpack[AnalysisOptions]) -> FeatureTable:
    """A recording's features, one row a hop, as ``rtmon features`` writes them.

    ``source`` is a path, ``sim:SCENARIO``, an `mne.io.Raw` or the result of `open_file`. The
    options are the command's flags: ``features`` and ``models`` are lists, ``window``, ``hop``,
    ``baseline`` and ``duration`` are in seconds, and so on.

    The result maps each column's name to an array, (hops,), with NaN for a null. Give it to
    ``pandas.DataFrame``. Notices go to the logger ``rtmon``.
    """
    extraction = Extraction(source, options)
    for notice in extraction.pipeline.notices():
        _log(notice)
    names = extraction.pipeline.names
    table = collect_table(extraction.hops(_log), names, extraction.models, extraction.locked)
    table.simulated = extraction.info.simulated
    for notice in extraction.summary():
        _log(notice)
    return table
