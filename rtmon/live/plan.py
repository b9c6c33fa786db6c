"""A run's plan: where its samples come from and where its results go."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtmon.errors import UserError
from rtmon.estimators.base import Model
from rtmon.live.blinding import Blinding
from rtmon.live.cues import Cue
from rtmon.live.options import RunOptions, resolve
from rtmon.live.setup import Setup
from rtmon.outputs.access import Access
from rtmon.settings import require
from rtmon.sources import SourceLike
from rtmon.stored import check_output
from rtmon.stream import SourceOptions, StreamInfo, parse_speed


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All that a run is made from. It opens no socket that is not named here."""

    source: SourceLike
    options: SourceOptions
    setup: Setup
    unsaved_models: tuple[Model, ...] = ()
    speed: float = 1.0
    loop: bool = False
    wait: bool = False
    """Show the signal, and begin only at the command ``start``."""
    duration: float | None = None
    zmq: str | None = None
    control: str | None = None
    access: Access = Access()  # noqa: RUF009 - it is frozen
    osc: tuple[str, ...] = ()
    osc_topics: tuple[str, ...] = ()
    osc_bundles: bool = False
    lsl_out: str | None = None
    websocket: int | None = None
    websocket_origins: tuple[str, ...] = ()
    blinding: Blinding | None = None
    record: Path | None = None
    save_baseline: Path | None = None
    cues: tuple[Cue, ...] = ()
    check: Callable[[StreamInfo], None] = lambda info: None
    """May refuse the source, before its first sample."""

    def __post_init__(self) -> None:
        seconds = self.duration
        require(seconds is None or 0 < seconds < math.inf, "duration", seconds, "seconds above 0")
        if self.save_baseline and self.setup.baseline_mode == "rolling":
            raise UserError("A rolling baseline cannot be saved.", "Leave out one or the other.")
        if self.blinding and not (
            self.setup.protocol and (self.record or self.blinding.allocation)
        ):
            raise UserError(
                "--sham needs a protocol, and somewhere to keep the allocation.",
                "Add --protocol, and --record or --allocation.",
            )
        if (self.osc_topics or self.osc_bundles) and not self.osc:
            raise UserError("The OSC options need somewhere to send to.", "Add --osc PORT.")
        if self.websocket_origins and self.websocket is None:
            raise UserError("--websocket-origin needs a WebSocket.", "Add --websocket PORT.")
        for path in filter(None, (self.record, self.save_baseline)):
            check_output(path, overwrite=False, cure="Give another name: rtmon never overwrites.")


def plan_run(source: SourceLike, options: Mapping[str, Any]) -> Plan:
    """The plan for ``source`` and the keyword ``options`` of `Monitor`."""
    resolved = resolve(source, options, RunOptions)
    given = resolved.options

    def path(name: str) -> Path | None:
        return Path(given[name]) if name in given else None

    def endpoint(name: str) -> str | None:
        return None if given.get(name) in ("none", "off") else given.get(name)

    blinding = None
    if "sham" in given:
        blinding = Blinding(given["sham"], given.get("sham_chance", 0.5), path("allocation"))
    elif "sham_chance" in given or "allocation" in given:
        raise UserError("A blinded run needs a recording for its sham.", "Add --sham FILE.")
    return Plan(
        source=source,
        options=resolved.source_options,
        setup=resolved.setup,
        unsaved_models=resolved.unsaved,
        speed=parse_speed(given.get("speed")),
        loop=given.get("loop", False),
        wait=given.get("wait", False),
        duration=resolved.duration,
        zmq=endpoint("zmq"),
        control=endpoint("control"),
        access=Access(path("zmq_keys"), given.get("zmq_insecure", False)),
        osc=tuple(map(str, given.get("osc", ()))),
        osc_topics=tuple(given.get("osc_topics", ())),
        osc_bundles=given.get("osc_bundles", False),
        lsl_out=given.get("lsl_out"),
        websocket=given.get("websocket"),
        websocket_origins=tuple(given.get("websocket_origins", ())),
        blinding=blinding,
        record=path("record"),
        save_baseline=path("save_baseline"),
    )
