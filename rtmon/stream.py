"""Stream types: what flows from a source to the pipeline.

Arrays are (samples, channels), float64, in microvolts. A lost or made-up sample is NaN, so that
counting rows is a true clock and a gap needs no second representation.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from rtmon.channels import canonical
from rtmon.errors import UserError, listing
from rtmon.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE

Floats = NDArray[np.float64]
Level = Literal["info", "warning", "error"]


@dataclass(frozen=True)
class StreamInfo:
    """A stream's EEG channel names, its rate in Hz, and what is known of its device."""

    channels: tuple[str, ...]
    rate: float
    """Samples per second."""
    name: str = ""
    device: str | None = None
    """The name of the device's profile."""
    passband: tuple[float, float] | None = None
    """What the hardware passes, in Hz."""
    rails: tuple[float, float] | None = None
    """The lowest and highest value that the amplifier can report, in µV."""
    duration: float | None = None
    """Seconds; None for a live stream."""
    simulated: bool = False
    aux: tuple[str, ...] = ()
    """Labels of the columns that are not EEG. They are recorded and never analysed."""

    def __post_init__(self) -> None:
        names = tuple(canonical(label) for label in self.channels)
        object.__setattr__(self, "channels", names)
        if not 1 <= len(names) <= MAX_CHANNELS:
            raise UserError(
                f"The source has {len(names)} EEG channels, and rtmon takes 1 to {MAX_CHANNELS}.",
                "Choose the EEG channels with --channels.",
            )
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise UserError(
                f"More than one channel is called {listing(repeated)}.",
                "Give each its own name with --channels.",
            )
        if not MIN_RATE <= self.rate <= MAX_RATE:
            raise UserError(
                f"The sampling rate is {self.rate:g} Hz, and rtmon takes "
                f"{MIN_RATE:g} to {MAX_RATE:g} Hz.",
                "Give the true rate with --rate.",
            )


@dataclass(frozen=True)
class SourceOptions:
    """What the user says about a source: ``--device``, ``--rate``, ``--channels``, ``--unit``."""

    device: str | None = None
    rate: float | None = None
    channels: tuple[str, ...] | None = None
    """Picks these channels if the source has them all; otherwise names its channels in order."""
    unit: str | None = None
    stream: str | None = None
    """The name or number of one stream in an XDF file."""


@dataclass(frozen=True)
class Header:
    """What a file or a sender says about its columns, before any is taken for EEG.

    ``labels``, ``types`` and ``units`` have one entry a column, empty where nothing is said, or
    no entries at all.
    """

    width: int
    rate: float | None = None
    labels: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    name: str = ""
    hints: Mapping[str, str] = field(default_factory=dict)
    """Clues to the device: ``device``, ``model``, ``manufacturer``, ``type``, ``source_id``."""


@dataclass(frozen=True)
class Marker:
    """An event, placed on the index of the EEG sample nearest to it."""

    sample: int
    text: str


@dataclass(frozen=True)
class Notice:
    """Something that the operator should know. It is published as a ``status`` message."""

    code: str
    """A short, stable word for programs, such as ``gap`` or ``stall``."""
    text: str
    level: Level = "warning"
    lost: int = 0
    """Samples lost, for a gap or an overrun."""


@dataclass(frozen=True)
class OffRate:
    """Samples that came at another rate than the run's, as they came, for the recording alone."""

    rate: float
    """As the sender declares it or, if that is wrong, as it most likely is."""
    rows: Floats
    """(samples, channels + aux)."""
    stamps: Floats


@dataclass(slots=True)
class Chunk:
    """Consecutive samples, possibly none, and the events that came with them."""

    samples: Floats
    stamps: Floats | None = None
    """Each sample's time on this computer's LSL clock, if the source has times. All are finite."""
    aux: Floats | None = None
    """(samples, len(info.aux))."""
    markers: tuple[Marker, ...] = ()
    notices: tuple[Notice, ...] = ()
    off_rate: tuple[OffRate, ...] = ()

    def split(self, count: int, sample: int) -> tuple["Chunk", "Chunk"]:
        """The first ``count`` rows, and the rest, which begins at the stream's ``sample``."""

        def part(rows: slice, markers: Iterable[Marker]) -> Chunk:
            stamps, aux = (None if x is None else x[rows] for x in (self.stamps, self.aux))
            return Chunk(self.samples[rows], stamps, aux, tuple(markers))

        head = part(slice(count), (m for m in self.markers if m.sample < sample))
        head.notices, head.off_rate = self.notices, self.off_rate
        return head, part(slice(count, None), (m for m in self.markers if m.sample >= sample))


class Recording(Protocol):
    """A stored recording: a file or a simulation."""

    @property
    def info(self) -> StreamInfo: ...

    def chunks(self) -> Iterator[Chunk]:
        """Read from the first sample, in pieces of bounded size. Each call starts afresh."""


class Source(Protocol):
    """A source of samples as they arrive: a device, a stream, or a replay."""

    @property
    def info(self) -> StreamInfo: ...

    @property
    def live(self) -> bool:
        """True if samples come whether or not anyone is ready for them."""

    def read(self, timeout: float) -> Chunk | None:
        """Return once there are samples, or with none after ``timeout`` s; None at the end.

        Samples flow from the first call on. Later calls leave the chunk's arrays alone.
        """

    def rest(self) -> Chunk | None:
        """The samples that have come but are not yet checked. Call in place of `read`, to stop."""

    def close(self) -> None: ...


def parse_speed(text: float | str | None) -> float:
    """``--speed`` as a factor: 1 if absent, infinite for ``max``."""
    if text is None:
        return 1.0
    try:
        speed = math.inf if str(text).strip().lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise UserError(f"--speed {text} is not a speed.", "Give a number above 0, or max.")
    return speed
