"""Offline feature extraction: a whole recording through the pipeline, as fast as it goes."""

import math
import os
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from rtmon.compile_notice import announce_compiling
from rtmon.config.options import AnalysisOptions
from rtmon.config.reference import with_options
from rtmon.config.run import configure
from rtmon.errors import UserError, listing
from rtmon.estimators.loading import load_model
from rtmon.features import plugins
from rtmon.features.registry import RESERVED
from rtmon.outputs.feature_csv import feature_table, number_columns, number_row
from rtmon.pipeline import Hop, Pipeline
from rtmon.progress import LOG, Progress, log_notice, no_progress, progress_of
from rtmon.session.recorded import RecordedSession
from rtmon.session.replay import replay
from rtmon.sources import SourceLike, open_stored, spec_of

_MOST_OF_A_KIND = 3  # notices; the rest are only counted


class FeatureTable(dict[str, NDArray[Any]]):
    """A dict of columns, each (hops,), which ``pandas.DataFrame`` accepts.

    The columns are ``time`` in seconds, each feature, and ``estimate.MODEL`` for each model, with
    NaN for a null. Windows that are locked to markers add the column ``marker``, of text.
    """

    simulated: bool = False
    """Whether the EEG was simulated."""


class Extraction:
    """One pass over a recording, in bounded memory. ``options`` are `AnalysisOptions`."""

    def __init__(self, source: SourceLike, options: Mapping[str, Any]) -> None:
        recorded = RecordedSession(source)
        config = configure(options, AnalysisOptions, recorded.setup)
        setup, self._script = config.setup, recorded.commands
        # The models that a recording was made with get no columns unless they are asked for.
        names = (setup.models or ()) if config.options.models else ()
        models = [*map(load_model, names), *config.unsaved_models]
        self._recording = open_stored(source, config.source_options)
        self.info = info = self._recording.info
        self._title = info.name or spec_of(source)
        with plugins.using(config.options.plugins):
            self.families = RESERVED | plugins.families().keys()
            self.pipeline = Pipeline(
                info, setup.settings(), models=models, baseline=setup.saved_baseline
            )
        self.models, self.locked = [model.name for model in models], bool(setup.locked)
        self._duration = max(1 / info.rate, config.options.duration or math.inf)
        self._seconds = min(filter(None, (config.options.duration, info.duration)), default=None)
        self._rows = self._filled = self._judged = 0
        self._repaired = 0.0
        self._causes: Counter[str] = Counter()
        self._notices: Counter[str] = Counter()

    def hops(self, progress: Progress = no_progress) -> Iterator[Hop]:
        """A hop for each row. Notices, and a summary at the end, go to the logger."""
        for notice in self.pipeline.notices():
            log_notice(notice.level, notice.text)
        with progress(self._title, self._seconds) as advance, announce_compiling():
            for _, chunk in replay(self._recording, self._script, self.pipeline, self._duration):
                for notice in chunk.notices:
                    self._notices[notice.code] += 1
                    if self._notices[notice.code] <= _MOST_OF_A_KIND:
                        log_notice(notice.level, notice.text)
                for hop in self.pipeline.push(chunk.samples, chunk.markers, chunk.aux):
                    self._judged += hop.has_quality
                    self._repaired += sum(hop.repaired.values()) / len(self.info.channels)
                    if not self.locked or hop.marker is not None:
                        self._count(hop)
                        yield hop
                advance(len(chunk.samples) / self.info.rate)
        self._log_summary()

    def _count(self, hop: Hop) -> None:
        self._rows += 1
        self._filled += (count := int(np.count_nonzero(~np.isnan(hop.values))))
        if count < len(hop.names):
            self._causes.update(reason.partition(":")[0] for reason in hop.reasons.values())

    def _log_summary(self) -> None:
        """The share of nulls by cause, and advice if there are no values."""
        settings, names = self.pipeline.settings, self.pipeline.names
        for code, count in self._notices.items():
            if (more := count - _MOST_OF_A_KIND) > 0:
                LOG.info(f"There were {more} more notices of the kind '{code}'.")
        cells = self._filled + self._causes.total()
        shares = [f"{cause} {count / cells:.1%}" for cause, count in self._causes.most_common()]
        LOG.info(f"{self._rows} rows of {len(names)} features. Null: {listing(shares)}.")
        if self._judged and settings.preprocessing().repair:
            LOG.info(f"Repair changed {self._repaired / self._judged:.1%} of the signal.")
        if self.locked and not self._rows:
            LOG.warning("No marker has a whole window after it. rtmon info lists the markers.")
        elif (self._seconds or 0) < settings.window + 1:
            LOG.warning(
                "The recording is shorter than a window and the second that the filters need."
            )
        elif not self._filled:
            LOG.warning(
                "No value could be computed. Check --unit and --baseline, or try --no-reject."
            )


@with_options(AnalysisOptions)
def extract_features(source: SourceLike, **options: Unpack[AnalysisOptions]) -> FeatureTable:
    """A recording's features, one row a hop, as ``rtmon features`` writes them.

    ``source`` is a path, ``sim:SCENARIO``, an `mne.io.Raw` or the result of `open_file`.

    The result maps each column's name to an array, (hops,), with NaN for a null. Give it to
    ``pandas.DataFrame``. Notices go to the logger ``rtmon``.
    """
    extraction, numbers, markers = Extraction(source, options), array("d"), []
    names, models = extraction.pipeline.names, extraction.models
    for hop in extraction.hops():
        numbers.extend(number_row(hop, names, models))
        markers.append(hop.marker or "")
    columns = number_columns(names, models)
    table = FeatureTable(zip(columns, np.array(numbers).reshape(-1, len(columns)).T, strict=True))
    if extraction.locked:
        table["marker"] = np.array(markers, dtype=object)
    table.simulated = extraction.info.simulated
    return table


def write_features(
    source: SourceLike,
    output: str | os.PathLike[str] | None,
    *,
    progress: bool = False,
    **options: Unpack[AnalysisOptions],
) -> None:
    """Write the table of `extract_features` as CSV, in bounded memory. None is standard output.

    An earlier table of features may be replaced, but no other file.
    """
    extraction, path = Extraction(source, options), None if output is None else Path(output)
    if path and path.is_file():
        with path.open("rb") as existing:
            first, *rest = existing.readline(200).decode(errors="replace").split(",")
        family = rest[0].lstrip('"').partition(".")[0] if rest else ""
        if first.strip() and (first != "time" or family not in extraction.families):
            raise UserError(
                f"{path} exists and is not a table of features.", "Give -o another name."
            )
    names = extraction.pipeline.names
    with feature_table(path, names, extraction.models, extraction.locked) as write:
        for hop in extraction.hops(progress_of(progress)):
            write(hop)
