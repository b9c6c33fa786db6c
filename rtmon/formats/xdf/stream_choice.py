"""Selection of the EEG stream in an XDF file."""

import math
from pathlib import Path

from rtmon.channels import canonical
from rtmon.errors import UserError, listing
from rtmon.formats import raw
from rtmon.formats.xdf.chunks import Stream
from rtmon.formats.xdf.writer import OFF_RATE
from rtmon.stream import Notice, SourceOptions


def _titles(some: list[Stream], streams: list[Stream]) -> str:
    return listing(f"{streams.index(stream) + 1} ({stream.text('name')})" for stream in some)


def _named(path: Path, wanted: str, signals: list[Stream], streams: list[Stream]) -> Stream:
    found = [s for s in signals if wanted == str(streams.index(s) + 1)]
    found = found or [s for s in signals if wanted in (s.text("name"), s.text("source_id"))]
    if len(found) != 1:
        raise UserError(
            f"{path.name} has {len(found) or 'no'} signal streams called {wanted!r}.",
            f"Give ?stream= one of these numbers: {_titles(found or signals, streams)}.",
        )
    return found[0]


def _by_rate(main: Stream, others: list[Stream], rate: float | None) -> tuple[Stream, list[Notice]]:
    """Of the streams that one run recorded at several rates, the nearest to ``rate``."""
    if rate is not None and 0 < rate < math.inf:
        chosen = min([main, *others], key=lambda s: abs(math.log((s.rate or rate) / rate)))
        if chosen is not main:
            text = f"Reading the samples that came at {chosen.rate:g} Hz, not {main.rate:g} Hz."
            return chosen, [Notice("rate", text, "info")]
    text = "Some samples came at {0:g} Hz, and are missing or converted here. Add --rate {0:g} "
    return main, [Notice("rate", text.format(s.rate) + "to read them.") for s in others]


def eeg_stream(
    path: Path, streams: list[Stream], options: SourceOptions
) -> tuple[Stream, list[Notice]]:
    """The stream asked for, or the largest typed EEG, or the largest regular one."""
    signals = [s for s in streams if s.dtype and s.spans and "marker" not in s.text("type").lower()]
    if options.stream is not None and signals:
        return _named(path, options.stream, signals, streams), []
    off_rate = [s for s in signals if s.text("type") == OFF_RATE]
    signals = [s for s in signals if s not in off_rate]
    typed = [s for s in signals if s.text("type").lower() in ("eeg", "exg")]
    wanted = {canonical(name) for name in options.channels or ()}
    asked = [s for s in signals if wanted and wanted <= set(map(canonical, s.channels("label")))]
    candidates = asked or typed or [s for s in signals if s.rate]
    if not candidates:
        if any(stream.text("type").lower() == "eeg" for stream in streams):
            raise raw.no_samples(path)
        raise UserError(
            f"{path.name} has no EEG; its streams are {listing(s.text('name') for s in streams)}.",
            "Choose a recording in which the EEG stream was selected.",
        )
    chosen = max(candidates, key=lambda stream: sum(stream.spans[1::2]))
    if not (others := [stream for stream in candidates if stream is not chosen]):
        return _by_rate(chosen, off_rate, options.rate)
    text = (
        f"Reading the stream {_titles([chosen], streams)}, not {_titles(others, streams)}. "
        f'To read another, give "{path.name}?stream={streams.index(others[0]) + 1}".'
    )
    return chosen, [Notice("left_out", text)]
