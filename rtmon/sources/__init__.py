"""Sample sources: files, simulations and devices. Each backend is imported on first use."""

import re
import sys
from dataclasses import replace
from os import PathLike, fsdecode
from os.path import isfile
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union, cast

from rtmon.errors import UserError
from rtmon.stream import Recording, Source, SourceOptions, StreamInfo

if TYPE_CHECKING:
    from mne.io import BaseRaw

SourceLike: TypeAlias = Union[str, PathLike[str], Recording, "BaseRaw"]
"""A SOURCE as the command line takes it, a path, an opened recording or an `mne.io.Raw`."""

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


def _is_raw(source: object) -> bool:
    """Whether ``source`` is an `mne.io.Raw`. It cannot be one unless MNE is loaded."""
    return "mne" in sys.modules and isinstance(source, sys.modules["mne"].io.BaseRaw)


def _is_recording(source: object) -> bool:
    return isinstance(getattr(source, "info", None), StreamInfo) and hasattr(source, "chunks")


def spec_of(source: SourceLike) -> str:
    """``source`` as the command line would name it; empty if it has no such name, as a Raw."""
    if isinstance(source, str | PathLike):
        return fsdecode(source)
    if _is_raw(source) or _is_recording(source):
        return getattr(source, "spec", "")
    raise UserError(
        f"A source cannot be of the type {type(source).__name__}.",
        "Give a path, a name such as 'sim:rest', an mne.io.Raw or what open_file returned.",
    )


def is_live(source: SourceLike) -> bool:
    """Whether ``source`` names a device or a stream, not a recording or a simulation."""
    return isinstance(source, str | PathLike) and _split(spec_of(source))[0] in _LIVE


def open_stored(source: SourceLike, options: SourceOptions) -> Recording:
    """Open a file, ``sim:SCENARIO`` or an `mne.io.Raw`. An opened recording is passed on."""
    if _is_raw(source):
        from rtmon.sources.mne_raw import open_raw

        return open_raw(source, options)
    if _is_recording(source):
        if options != SourceOptions():
            raise UserError(
                "The recording is open already, so its device, rate, channels and unit are fixed.",
                "Give them to open_file.",
            )
        return cast(Recording, source)
    scheme, rest = _split(spec := spec_of(source))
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
    source: SourceLike, options: SourceOptions, *, speed: float = 1.0, loop: bool = False
) -> Source:
    """Open any source. A recording or simulation plays at ``speed`` x real time (inf: unpaced)."""
    if not is_live(source):
        from rtmon.sources.replay import Replay

        return Replay(open_stored(source, options), speed, loop)
    scheme, rest = _split(spec := spec_of(source))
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
