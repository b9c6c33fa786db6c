"""Recordings of runs in which ratings were given."""

import math

import pytest

from rtmon.live import assembly
from rtmon.live.setup import Setup
from rtmon.stream import SourceOptions

OPTIONS = SourceOptions(rate=128, channels=("F7", "F3", "F4", "F8"))


def record(path, source, script):
    """A real run, which obeys ``script``: (seconds, command)."""
    setup = Setup(features=(), models=(), hop=1.0, baseline=40.0)
    plan = assembly.Plan(source=source, options=OPTIONS, setup=setup, speed=math.inf, record=path)
    with pytest.MonkeyPatch.context() as patch:
        timed = [(round(128 * time), command) for time, command in script]
        patch.setattr(assembly, "recorded_commands", lambda _: timed)
        assembly.Run(plan, log=print).go([])
    return path
