"""``rtmon run``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.monitor import monitor
from rtmon.cli.options import option
from rtmon.cli.options.outputs import Dashboard, Endpoint, Jsonl, Keys, control_of, endpoint_of
from rtmon.cli.options.setup import SetupFlags
from rtmon.cli.options.source import Duration, Loop, SourceArgument, SourceFlags, Speed
from rtmon.errors import UserError


@dataclass(frozen=True)
class RunFlags:
    """The flags of a live run. Each is the option of `rtmon.Monitor` that has its name."""

    wait: Annotated[
        bool, typer.Option("--wait", help="Show the signal, and begin at: rtmon control start")
    ] = False
    person: Annotated[
        str | None, option("CODE", "Who is measured, to check a personal model against.")
    ] = None
    save_baseline: Annotated[Path | None, option("FILE", "Keep the baseline for later runs.")] = (
        None
    )
    protocol: Annotated[str | None, option("NAME|FILE", "A neurofeedback protocol, or none.")] = (
        None
    )
    reward_model: Annotated[
        str | None, option("NAME|FILE", "Reward this model in place of the protocol's own.")
    ] = None
    sham: Annotated[
        str | None, option("FILE", "Blind the run: feedback may come from this recording.")
    ] = None
    sham_chance: Annotated[float | None, option("P", "That it does. Default: 0.5")] = None
    allocation: Annotated[Path | None, option("FILE", "Keep a person's arm between sessions.")] = (
        None
    )
    zmq: Endpoint = None
    control: Annotated[
        str | None, option("ENDPOINT|none", "Take commands here. Default: a free port")
    ] = None
    zmq_insecure: Annotated[
        bool, typer.Option("--zmq-insecure", help="Let other computers connect, unencrypted.")
    ] = False
    zmq_keys: Keys = None
    osc: Annotated[list[str] | None, option("[HOST:]PORT", "Send OSC here; may repeat.")] = None
    osc_topics: Annotated[
        list[str] | None, option("TOPIC", "Send only these over OSC; may repeat.", "--osc-topic")
    ] = None
    osc_bundles: Annotated[
        bool, typer.Option("--osc-bundles", help="Send each message's values as one OSC bundle.")
    ] = False
    websocket: Annotated[int | None, option("PORT", "Send the messages to web pages.")] = None
    websocket_origins: Annotated[
        list[str] | None,
        option("ORIGIN", "Allow pages from here to connect; may repeat.", "--websocket-origin"),
    ] = None
    lsl_out: Annotated[str | None, option("NAME", "Serve the results as LSL outlets.")] = None
    record: Annotated[Path | None, option("FILE.xdf", "Record samples and messages.")] = None
    speed: Speed = None
    loop: Loop = False
    duration: Duration = None


def run(
    *,
    source: SourceArgument,
    setup_flags: SetupFlags,
    run_flags: RunFlags,
    jsonl: Jsonl = False,
    dashboard: Dashboard = False,
    source_flags: SourceFlags,
) -> None:
    """Monitor a source and publish its features and estimates."""
    from rtmon.live.plan import plan_run

    # Unlike a program, the command publishes and takes commands unless it is told not to.
    sockets = {
        "zmq": endpoint_of(run_flags.zmq) or "none",
        "control": control_of(run_flags.control, run_flags.zmq) or "none",
    }
    options = setup_flags.options() | vars(source_flags) | vars(run_flags) | sockets
    plan = plan_run(source, options)
    if plan.wait and not plan.control:
        raise UserError(
            "--wait needs the command start, and nothing could send it to this run.",
            "Leave out --zmq none and --control none.",
        )
    monitor(plan, jsonl=jsonl, dashboard=dashboard)
