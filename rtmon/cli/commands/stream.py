"""``rtmon stream``: serve any source as an LSL outlet."""

import math
from contextlib import closing
from threading import Event
from typing import Annotated

import typer

from rtmon.cli.options import option
from rtmon.cli.options.source import (
    Duration,
    Loop,
    SourceArgument,
    SourceFlags,
    Speed,
    check_duration,
)
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.errors import UserError


def stream(
    *,
    source: SourceArgument,
    name: Annotated[str, option("TEXT", "The stream's name.")] = "rtmon",
    speed: Speed = None,
    loop: Loop = False,
    duration: Duration = None,
    wait: Annotated[
        bool,
        typer.Option(help="Start only when a program has connected, so that it misses nothing."),
    ] = True,
    source_flags: SourceFlags,
) -> None:
    """Serve a source as an LSL stream of EEG, with its markers in a second stream."""
    from rtmon.outputs.lsl_stream import Outlet, serve
    from rtmon.sources import is_live, open_source
    from rtmon.stream import parse_speed

    factor = parse_speed(speed)
    check_duration(duration)
    stop = Event()
    with (
        closing(open_source(source, source_flags.options(), speed=factor, loop=loop)) as opened,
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
