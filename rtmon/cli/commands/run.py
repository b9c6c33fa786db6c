"""``rtmon run``."""

import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.commands.dashboard import Dashboard, beside_run, fixed_endpoint
from rtmon.cli.commands.keys import Keys
from rtmon.cli.options import setup
from rtmon.cli.options import source as given
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.errors import UserError
from rtmon.outputs import DEFAULT_ENDPOINT

if TYPE_CHECKING:
    from rtmon.live.assembly import Plan
    from rtmon.live.blinding import Blinding

Endpoint = Annotated[
    str | None,
    typer.Option(metavar="ENDPOINT|none", help=f"Publish here. Default: {DEFAULT_ENDPOINT}"),
]
Jsonl = Annotated[bool, typer.Option("--jsonl", help="Print every message, one a line.")]
Duration = Annotated[float | None, typer.Option(metavar="S", help="Stop after S seconds of EEG.")]


def run(
    source: given.SourceArgument,
    model: setup.Models = None,
    features: setup.Features = None,
    baseline: setup.BaselineSeconds = None,
    rolling: setup.Rolling = False,
    load_baseline: setup.LoadBaseline = None,
    save_baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the baseline for later runs.")
    ] = None,
    window: setup.Window = None,
    hop: setup.Hop = None,
    band: setup.Bands = None,
    parameter: setup.Parameters = None,
    envelope_delay: setup.EnvelopeDelay = None,
    highpass: setup.Highpass = None,
    notch: setup.Notch = None,
    line_removal: setup.LineRemoval = None,
    sources: setup.SourcesMethod = None,
    locked: setup.LockedAt = None,
    marker: setup.Markers = None,
    reference: setup.Reference = None,
    reject: setup.Reject = None,
    no_reject: setup.NoReject = False,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="A neurofeedback protocol, or none.")
    ] = None,
    sham: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Blind the run: feedback may come from this recording."),
    ] = None,
    sham_chance: Annotated[
        float | None, typer.Option(metavar="P", help="That it does. Default: 0.5")
    ] = None,
    allocation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep a person's arm between sessions.")
    ] = None,
    zmq: Endpoint = None,
    control: Annotated[
        str | None,
        typer.Option(metavar="ENDPOINT|none", help="Take commands here. Default: a free port"),
    ] = None,
    zmq_insecure: Annotated[
        bool, typer.Option("--zmq-insecure", help="Let other computers connect, unencrypted.")
    ] = False,
    zmq_keys: Keys = None,
    osc: Annotated[
        list[str] | None, typer.Option(metavar="[HOST:]PORT", help="Send OSC here; may repeat.")
    ] = None,
    lsl_out: Annotated[
        str | None, typer.Option(metavar="NAME", help="Serve the results as LSL outlets.")
    ] = None,
    jsonl: Jsonl = False,
    dashboard: Dashboard = False,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE.xdf", help="Record samples and messages.")
    ] = None,
    speed: given.Speed = None,
    loop: given.Loop = False,
    duration: Duration = None,
    device: given.Device = None,
    rate: given.Rate = None,
    channels: given.Channels = None,
    unit: given.Unit = None,
    plugin: setup.Plugins = None,
    config: setup.Config = None,
) -> None:
    """Monitor a source and publish its features and estimates."""
    flags = dict(locals())
    from rtmon.live.assembly import Plan
    from rtmon.outputs.access import Access

    settings = setup.read_config(flags)
    plan = Plan(
        source=source,
        options=given.source_options(*(flags[n] for n in ("device", "rate", "channels", "unit"))),
        setup=setup.gather_setup(source, flags, settings),
        speed=given.parse_speed(flags["speed"]),
        zmq=endpoint_of(flags["zmq"]),
        control=control_of(flags["control"], flags["zmq"]),
        access=Access(flags["zmq_keys"], flags["zmq_insecure"]),
        osc=tuple(flags["osc"] or ()),
        blinding=_blinding(flags["sham"], flags["sham_chance"], flags["allocation"]),
        **{n: flags[n] for n in ("loop", "duration", "lsl_out", "record", "save_baseline")},
    )
    monitor(plan, jsonl=flags["jsonl"], dashboard=flags["dashboard"])


def endpoint_of(flag: str | None) -> str | None:
    return DEFAULT_ENDPOINT if flag is None else None if flag in ("none", "off") else flag


def control_of(flag: str | None, zmq: str | None) -> str | None:
    """By default any free port, which `meta` names; with nowhere to publish that, none."""
    if flag is None:
        return "tcp://127.0.0.1:*" if endpoint_of(zmq) else None
    return endpoint_of(flag)


def _blinding(sham: str | None, chance: float | None, allocation: Path | None) -> "Blinding | None":
    from rtmon.live.blinding import Blinding

    if sham is not None:
        return Blinding(sham, 0.5 if chance is None else chance, allocation)
    if chance is not None or allocation is not None:
        raise UserError("A blinded run needs a recording for its sham.", "Add --sham FILE.")
    return None


def monitor(
    plan: "Plan",
    *,
    jsonl: bool,
    keep_stdout: bool = False,
    dashboard: bool = False,
    browser: bool = False,
) -> None:
    """Carry out ``plan`` in this terminal and, if asked, with a dashboard and a browser on it."""
    from rtmon.cli.terminal.view import open_view
    from rtmon.live.assembly import Run
    from rtmon.outputs.lines import JsonLines, LineWriter

    if dashboard:
        plan = replace(plan, zmq=fixed_endpoint(plan.zmq))
    with ExitStack() as stack:
        shown = plan.zmq if dashboard else None
        announce = stack.enter_context(beside_run(shown, keys=plan.access.keys, browser=browser))
        running = Run(plan, log=log)
        stack.enter_context(on_stop_signal(running.stop))
        announce()
        outputs = [open_view(stdout_is_taken=jsonl or keep_stdout, wait=running.unpaced)]
        if jsonl:
            # A recording goes on even if whoever reads stdout has gone.
            on_closed = (lambda: None) if plan.record else running.stop
            writer = LineWriter(sys.stdout.fileno(), wait=running.unpaced, on_closed=on_closed)
            outputs.append(JsonLines(writer))
        running.go(outputs)
