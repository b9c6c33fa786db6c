"""``rtmon run``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.monitor import monitor
from rtmon.cli.options import option
from rtmon.cli.options.outputs import Dashboard, Endpoint, Jsonl, Keys, control_of, endpoint_of
from rtmon.cli.options.setup import SetupFlags
from rtmon.cli.options.source import Duration, Loop, SourceArgument, SourceFlags, Speed, parse_speed
from rtmon.errors import UserError

if TYPE_CHECKING:
    from rtmon.live.blinding import Blinding


def run(
    *,
    source: SourceArgument,
    setup_flags: SetupFlags,
    save_baseline: Annotated[
        Path | None, option("FILE", "Keep the baseline for later runs.")
    ] = None,
    protocol: Annotated[
        str | None, option("NAME|FILE", "A neurofeedback protocol, or none.")
    ] = None,
    reward_model: Annotated[
        str | None, option("NAME|FILE", "Reward this model in place of the protocol's own.")
    ] = None,
    sham: Annotated[
        str | None, option("FILE", "Blind the run: feedback may come from this recording.")
    ] = None,
    sham_chance: Annotated[float | None, option("P", "That it does. Default: 0.5")] = None,
    allocation: Annotated[
        Path | None, option("FILE", "Keep a person's arm between sessions.")
    ] = None,
    zmq: Endpoint = None,
    control: Annotated[
        str | None, option("ENDPOINT|none", "Take commands here. Default: a free port")
    ] = None,
    zmq_insecure: Annotated[
        bool, typer.Option("--zmq-insecure", help="Let other computers connect, unencrypted.")
    ] = False,
    zmq_keys: Keys = None,
    osc: Annotated[list[str] | None, option("[HOST:]PORT", "Send OSC here; may repeat.")] = None,
    lsl_out: Annotated[str | None, option("NAME", "Serve the results as LSL outlets.")] = None,
    jsonl: Jsonl = False,
    dashboard: Dashboard = False,
    record: Annotated[Path | None, option("FILE.xdf", "Record samples and messages.")] = None,
    speed: Speed = None,
    loop: Loop = False,
    duration: Duration = None,
    source_flags: SourceFlags,
) -> None:
    """Monitor a source and publish its features and estimates."""
    from rtmon.live.assembly import Plan
    from rtmon.outputs.access import Access

    setup = setup_flags.setup(source, protocol)
    plan = Plan(
        source=source,
        options=source_flags.options(),
        setup=setup if reward_model is None else setup.rewarding(reward_model),
        speed=parse_speed(speed),
        loop=loop,
        duration=duration,
        zmq=endpoint_of(zmq),
        control=control_of(control, zmq),
        access=Access(zmq_keys, zmq_insecure),
        osc=tuple(osc or ()),
        lsl_out=lsl_out,
        record=record,
        save_baseline=save_baseline,
        blinding=_blinding(sham, sham_chance, allocation),
    )
    monitor(plan, jsonl=jsonl, dashboard=dashboard)


def _blinding(sham: str | None, chance: float | None, allocation: Path | None) -> "Blinding | None":
    from rtmon.live.blinding import Blinding

    if sham is not None:
        return Blinding(sham, 0.5 if chance is None else chance, allocation)
    if chance is not None or allocation is not None:
        raise UserError("A blinded run needs a recording for its sham.", "Add --sham FILE.")
    return None
