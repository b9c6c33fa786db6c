"""Sample sources: files, simulations and devices. Each backend is imported on first use."""

import re
from dataclasses import replace
from os.path import isfile
from pathlib import Path

from rtmon.errors import UserError
from rtmon.stream import Recording, Source, SourceOptions

_LIVE = ("lsl", "brainflow", "cortex")
# Two letters or more, so that a Windows drive is not a scheme.
_SCHEME = re.compile(r"([A-Za-z]{2,}):(.*)", re.DOTALL)
_XDF_STREAM = re.compile(r"(.+?\.xdf)\?stream=(.+)", re.IGNORECASE | re.DOTALL)


def _split(spec: str) -> tuple[str, str]:
    """(scheme, the rest); a path has the scheme ``file``."""
    named = _SCHEME.fullmatch(spec)
    if named and named[1].lower() in (*_LIVE, "sim"):
        return named[1].lower(), named[2]
    if not isfile(spec):  # noqa: PTH113 - never raises
        if spec.lower() in (*_LIVE, "sim"):
            raise UserError(f"There is no file called {spec}.", f"Write {spec}: with its colon.")
        if named or not spec:
            raise UserError(
                f"{spec!r} is neither a file nor a kind of source.",
                "Give a file, lsl:[NAME], brainflow:BOARD, cortex:[HEADSET] or sim:SCENARIO.",
            )
    return "file", spec


def is_live(spec: str) -> bool:
    """Whether ``spec`` names a device or a stream, not a file or a simulation."""
    return _split(spec)[0] in _LIVE


def open_stored(spec: str, options: SourceOptions) -> Recording:
    """Open a file or ``sim:SCENARIO``."""
    scheme, rest = _split(spec)
    if scheme in _LIVE:
        raise UserError(
            f"{spec} is a live source, and this needs a file or a simulation.",
            f"Record it first with: rtmon run {spec} --record FILE.xdf",
        )
    if scheme == "sim":
        from rtmon.sources.simulator import open_simulation

        return open_simulation(rest, options)
    from rtmon.formats import open_recording

    if (chosen := _XDF_STREAM.fullmatch(rest)) and not isfile(rest):  # noqa: PTH113
        rest, options = chosen[1], replace(options, stream=chosen[2])
    return open_recording(Path(rest), options)


def open_source(
    spec: str, options: SourceOptions, *, speed: float = 1.0, loop: bool = False
) -> Source:
    """Open any SOURCE. A file or simulation plays at ``speed`` x real time (inf: unpaced)."""
    scheme, rest = _split(spec)
    if scheme not in _LIVE:
        from rtmon.sources.replay import Replay

        return Replay(open_stored(spec, options), speed, loop)
    if speed != 1.0 or loop:
        raise UserError(
            f"{spec} is a live source, which sets its own pace and does not repeat.",
            "Leave out --speed and --loop.",
        )
    if scheme == "lsl":
        from rtmon.sources.lsl import open_lsl

        return open_lsl(rest, options)
    if scheme == "brainflow":
        from rtmon.sources.brainflow import open_brainflow

        return open_brainflow(rest, options)
    from rtmon.sources.cortex import open_cortex

    return open_cortex(rest, options)
