"""Source flags: which source to read, how fast, and what it does not say about itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.options import option
from rtmon.errors import UserError

if TYPE_CHECKING:
    from rtmon.stream import SourceOptions

SourceArgument = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A file, lsl:[NAME], brainflow:BOARD, cortex:[HEADSET] or sim:SCENARIO.",
    ),
]
Speed = Annotated[
    str | None, option("N|max", "Replay a file or simulation N times faster than life.")
]
Loop = Annotated[bool, typer.Option("--loop", help="Start a file again when it ends.")]
Duration = Annotated[float | None, option("S", "Stop after S seconds of EEG.")]


@dataclass(frozen=True)
class SourceFlags:
    """Flags that supply or correct a source's description."""

    device: Annotated[str | None, option("NAME", "A device profile's name or file.")] = None
    rate: Annotated[float | None, option("HZ", "The sampling rate, if missing or wrong.")] = None
    channels: Annotated[
        str | None, option("A,B,...", "Pick these channels, or name them all in order.")
    ] = None
    unit: Annotated[str | None, option("uV|mV|V", "The unit, if missing or wrong.")] = None

    def options(self) -> "SourceOptions":
        from rtmon.stream import SourceOptions

        names = None if self.channels is None else tuple(map(str.strip, self.channels.split(",")))
        return SourceOptions(device=self.device, rate=self.rate, channels=names, unit=self.unit)


def check_duration(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < 1e9:
        raise UserError(f"--duration {seconds:g} is not a length of time.", "Give seconds above 0.")
