"""Open a recording from Python."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Unpack

from rtmon.config.given import source_options
from rtmon.config.options import DeviceOptions
from rtmon.config.reference import with_options
from rtmon.sources import SourceLike, open_stored, spec_of
from rtmon.stream import Chunk, Recording, StreamInfo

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


@with_options(DeviceOptions)
def open_file(path: SourceLike, **options: Unpack[DeviceOptions]) -> OpenedRecording:
    """Open the recording at ``path``, a simulation such as ``sim:rest``, or an `mne.io.Raw`.

    A Raw is never modified. Its bad channels and ``BAD_`` spans are read as lost samples, and its
    other annotations as markers.
    """
    return OpenedRecording(open_stored(path, source_options(options)), spec_of(path))
