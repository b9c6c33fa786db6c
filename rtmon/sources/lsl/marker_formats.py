"""Layouts of LSL marker streams: what one sample says, and how long ago it happened."""

from collections.abc import Sequence

import numpy as np

from rtmon.sources.lsl.discovery import ResolvedStream

_EMOTIV = ("markertime", "markervalue", "currenttime")
_UNIX_TIME = 1e9
_LONGEST_DELAY = 100.0
"""Seconds. Unix times in float32 differ by 0 or by 128 at least, which says nothing."""
_LONGEST_TEXT = 4096


class MarkerFormat:
    """Marker decoder for one stream, whose channels are called ``labels``."""

    def __init__(self, stream: ResolvedStream, labels: Sequence[str]) -> None:
        self._stream = stream
        self._labels = [*labels[: stream.width], *[""] * (stream.width - len(labels))]
        self._keys = [label.strip().casefold() for label in self._labels]

    def decode(self, row: np.ndarray) -> list[tuple[float, str]]:
        """(seconds before the sample's time stamp, text) of each marker in one sample."""
        return [(delay, text[:_LONGEST_TEXT]) for delay, text in self._decode(row)]

    def _decode(self, row: np.ndarray) -> list[tuple[float, str]]:
        if self._stream.text:
            return [(0.0, " ".join(value.decode(errors="replace") for value in row))]
        values = [float(value) for value in row]
        if self._stream.type.casefold() == "annotations":
            # MNE-LSL puts the duration, or -1 for none, in the channel of the label.
            active = (column for column, value in enumerate(values) if abs(value) > 0)
            return [(0.0, self._labels[column] or str(column + 1)) for column in active]
        if set(_EMOTIV) <= set(self._keys):
            happened, value, sent = (values[self._keys.index(key)] for key in _EMOTIV)
        elif len(values) == 3 and not any(self._keys) and min(values[::2]) > _UNIX_TIME:
            happened, value, sent = values
        else:
            return [(0.0, " ".join(f"{value:.15g}" for value in values))]
        # Only the difference is used, so the sender's wall clock need not agree with ours.
        delay = sent - happened
        return [(delay if abs(delay) < _LONGEST_DELAY else 0.0, f"{value:.15g}")]
