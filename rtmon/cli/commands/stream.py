"""``rtmon stream``: serve any source as an LSL outlet."""

from threading import Event
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import Source, option, with_flags
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.config.options import DeviceOptions


@with_flags("speed", "loop", "duration", DeviceOptions)
def stream(
    source: Source,
    name: Annotated[str, option("TEXT", "The stream's name.")] = "rtmon",
    wait: Annotated[
        bool,
        typer.Option(help="Start only when a program has connected, so that it misses nothing."),
    ] = True,
    **options: Any,
) -> None:
    """Serve a source as an LSL stream of EEG, with its markers in a second stream."""
    stop = Event()
    with on_stop_signal(stop.set):
        rtmon.serve_lsl(source, name, wait=wait, stop=stop, **options)
