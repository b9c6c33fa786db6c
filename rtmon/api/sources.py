"""Jobs on a source alone: describing it, exporting it, and serving it over LSL."""

import math
import os
from contextlib import closing
from os.path import exists, samefile
from pathlib import Path
from threading import Event
from typing import Unpack

from rtmon.config.given import checked, source_options
from rtmon.config.options import DeviceOptions, File, RunOptions
from rtmon.errors import UserError
from rtmon.progress import LOG, log_notice, progress_of
from rtmon.sources import SourceLike, is_live, open_source, open_stored, spec_of
from rtmon.stream import StreamInfo, parse_speed


def probe_source(source: SourceLike, **options: Unpack[DeviceOptions]) -> StreamInfo:
    """Open any source, a headset too, and give its channels and rate."""
    with closing(open_source(source, source_options(options))) as opened:
        return opened.info


def convert(
    source: SourceLike,
    output: File,
    *,
    overwrite: bool = False,
    progress: bool = False,
    **options: Unpack[DeviceOptions],
) -> StreamInfo:
    """Export a recording's EEG and markers as EDF, BDF or CSV, by the ending of ``output``."""
    from rtmon.formats.export import export

    if exists(spec := spec_of(source)) and exists(output) and samefile(spec, output):  # noqa: PTH110, PTH121
        raise UserError(
            f"{os.fspath(output)} is the source itself.", "Choose another name for the export."
        )
    recording = open_stored(source, source_options(options))
    with progress_of(progress)("Converting", 1) as advance:
        notices = export(recording, Path(output), overwrite=overwrite, advance=advance)
    if lost := sum(notice.lost for notice in notices):
        LOG.warning(f"The source lacks {lost} of its samples ({lost / recording.info.rate:.3f} s).")
    for notice in notices:
        if notice.code != "gap" or not notice.lost:
            log_notice(notice.level, notice.text)
    return recording.info


def serve_lsl(
    source: SourceLike,
    name: str = "rtmon",
    *,
    speed: float | str = 1.0,
    loop: bool = False,
    duration: float | None = None,
    wait: bool = True,
    stop: Event | None = None,
    **options: Unpack[DeviceOptions],
) -> None:
    """Serve a source as the LSL stream ``name``, until it ends or ``stop`` is set.

    Its markers go in a second stream. With ``wait``, it starts only when a program has connected.
    """
    from rtmon.outputs.lsl_stream import Outlet, serve

    checked({"duration": duration}, RunOptions)
    factor, stop = parse_speed(speed), stop or Event()
    with closing(open_source(source, source_options(options), speed=factor, loop=loop)) as opened:
        info = opened.info
        seconds = min(filter(None, (duration, info.duration)), default=None)
        if seconds is None and math.isinf(factor):
            raise UserError(
                "At --speed max a stream without end would outrun any receiver.",
                "Add --duration, or give a number as the speed.",
            )
        pace = None if is_live(source) else factor
        with closing(Outlet(info, name, speed=pace, seconds=seconds)) as outlet:
            LOG.info(f"Serving {len(info.channels)} channels at {info.rate:g} Hz as lsl:{name}.")
            if wait:
                LOG.info("Waiting for a program to connect.")
                outlet.await_consumer(stop)
            serve(opened, outlet, stop, seconds=duration)
        LOG.info(f"Sent {outlet.sent} samples ({outlet.sent / info.rate:.1f} s).")
