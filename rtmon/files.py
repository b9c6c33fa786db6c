"""Open a recording from Python."""

from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from os import PathLike, fspath
from typing import TYPE_CHECKING

from rtmon.errors import UserError
from rtmon.sources import SourceLike, open_stored, spec_of
from rtmon.stream import Chunk, Recording, SourceOptions, StreamInfo

if TYPE_CHECKING:
    from mne.io import RawArray


class OpenedRecording:
    """A recording or simulation, as `open_file` gives it."""

    def __init__(self, recording: Recording, spec: str) -> None:
        self._recording = recording
        self.info: StreamInfo = recording.info
        """The EEG channels' names, the rate in Hz and the duration in seconds."""
        self.spec = spec
        """The path or ``sim:SCENARIO`` that was opened; empty for an `mne.io.Raw`."""

    def chunks(self) -> Iterator[Chunk]:
        """Read from the first sample, in pieces of bounded size. Each call starts afresh.

        A piece's ``samples`` are (samples, channels) in µV, with NaN for those lost. Each of its
        ``markers`` has a ``sample`` and a ``text``.
        """
        return self._recording.chunks()

    def to_mne(self) -> "RawArray":
        """The EEG channels as an `mne.io.Raw` in memory, in volts.

        Markers become annotations. Lost samples are interpolated and annotated as ``BAD_`` spans,
        and a channel with no samples at all is listed in ``info["bads"]``.
        """
        from rtmon.sources.mne_raw import to_raw

        return to_raw(self._recording)


def open_file(
    path: SourceLike,
    *,
    device: str | PathLike[str] | None = None,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
) -> OpenedRecording:
    """Open the recording at ``path``, a simulation such as ``sim:rest``, or an `mne.io.Raw`.

    The options are the flags of those names. ``device`` names a device profile, ``rate`` is in Hz,
    ``channels`` picks or names the channels, and ``unit`` is that of the file's numbers.

    A Raw is never modified. Its bad channels and ``BAD_`` spans are read as lost samples, and its
    other annotations as markers.
    """
    if isinstance(device, PathLike):
        device = fspath(device)
    listed = isinstance(channels, Iterable) and not isinstance(channels, str)
    names = tuple(channels) if listed and channels is not None else None
    for name, value, fits, example in (
        ("device", device, isinstance(device, str), '"epoc"'),
        ("rate", rate, isinstance(rate, Real), "256"),
        ("channels", channels, listed and all(isinstance(n, str) for n in names or ()), '["O1"]'),
        ("unit", unit, isinstance(unit, str), '"uV"'),
    ):
        if value is not None and not fits:
            raise UserError(f"{name} cannot be {value!r:.60}.", f"Write it like {name}={example}.")
    recording = open_stored(path, SourceOptions(device, rate, names, unit))
    return OpenedRecording(recording, spec_of(path))
