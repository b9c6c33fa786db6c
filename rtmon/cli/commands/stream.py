"""``rtmon stream``: serve any source as an LSL outlet."""

import math
from contextlib import closing
from threading import Event
from typing import Annotated

import typer

from rtmon.cli.options import source as flags
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.errors import UserError


def stream(
    source: flags.SourceArgument,
    name: Annotated[str, typer.Option(metavar="TEXT", help="The stream's name.")] = "rtmon",
    speed: flags.Speed = None,
    loop: flags.Loop = False,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after this many seconds of signal.")
    ] = None,
    wait: Annotated[
        bool,
        typer.Option(help="Start only when a program has connected, so that it misses nothing."),
    ] = True,
    device: flags.Device = None,
    rate: flags.Rate = None,
    channels: flags.Channels = None,
    unit: flags.Unit = None,
) -> None:
    """Serve a source as an LSL stream of EEG, with its markers in a second stream."""
    from rtmon.outputs.lsl_stream import Outlet, serve
    from rtmon.sources import is_live, open_source

    factor = flags.parse_speed(speed)
    if duration is not None and not 0 < duration < 1e9:
        raise UserError(
            f"--duration {duration:g} is not a length of time.", "Give seconds above 0."
        )
    options = flags.source_options(device, rate, channels, unit)
    stop = Event()
    with (
        closing(open_source(source, options, speed=factor, loop=loop)) as opened,
        on_stop_signal(stop.set),
    ):
        info = opened.info
        seconds = min(filter(None, (duration, info.duration)), default=None)
        if seconds is None and math.isinf(factor):
            raise UserError(
                "At --speed max a stream without end would outrun any receiver.",
                "Add --duration, or give a number as the speed.",
            )
        pace = None if is_live(source) else factor
        with closing(Outlet(info, name, speed=pace, seconds=seconds)) as outlet:
            log(f"Serving {len(info.channels)} channels at {info.rate:g} Hz as lsl:{name}.")
            if wait:
                log("Waiting for a program to connect.")
                outlet.await_consumer(stop)
            serve(opened, outlet, stop, seconds=duration, report=lambda notice: log(notice.text))
        log(f"Sent {outlet.sent} samples ({outlet.sent / info.rate:.1f} s).")
