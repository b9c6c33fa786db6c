"""Open a recording from Python."""

from collections.abc import Sequence
from pathlib import Path

from rtmon.sources import open_stored
from rtmon.stream import Recording, SourceOptions


def open_file(
    path: str | Path,
    *,
    device: str | None = None,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Open the recording at ``path``, or a simulation such as ``sim:rest``.

    The options are the flags of those names. ``device`` names a device profile, ``rate`` is in Hz,
    ``channels`` picks or names the channels, and ``unit`` is that of the file's numbers.

    The result has ``info``, a `StreamInfo`, and ``chunks()``, which yields pieces whose ``samples``
    are (samples, channels) in µV and whose ``markers`` each have a ``sample`` and a ``text``.
    """
    names = None if channels is None else tuple(channels)
    return open_stored(str(path), SourceOptions(device, rate, names, unit))
