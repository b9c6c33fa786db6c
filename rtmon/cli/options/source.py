"""The argument and flags of every command that reads a source."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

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
Device = Annotated[
    str | None, typer.Option(metavar="NAME", help="A device profile's name or file.")
]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate, if missing or wrong.")
]
Channels = Annotated[
    str | None,
    typer.Option(metavar="A,B,...", help="Pick these channels, or name them all in order."),
]
Unit = Annotated[str | None, typer.Option(metavar="uV|mV|V", help="The unit, if missing or wrong.")]
Speed = Annotated[
    str | None,
    typer.Option(metavar="N|max", help="Replay a file or simulation N times faster than life."),
]
Loop = Annotated[bool, typer.Option("--loop", help="Start a file again when it ends.")]


def source_options(
    device: str | None, rate: float | None, channels: str | None, unit: str | None
) -> "SourceOptions":
    """Gather the flags that supply what a source does not say."""
    from rtmon.stream import SourceOptions

    names = None if channels is None else tuple(name.strip() for name in channels.split(","))
    return SourceOptions(device=device, rate=rate, channels=names, unit=unit)


def parse_speed(text: str | None) -> float:
    """``--speed`` as a factor: 1 if absent, infinite for ``max``."""
    if text is None:
        return 1.0
    try:
        speed = math.inf if text.strip().lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise UserError(f"--speed {text} is not a speed.", "Give a number above 0, or max.")
    return speed
