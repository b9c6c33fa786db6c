"""``rtmon demo``."""

from typing import Annotated

import typer

from rtmon.cli.monitor import monitor
from rtmon.cli.options.outputs import Endpoint, Jsonl, control_of, endpoint_of
from rtmon.cli.options.source import Duration, Loop, Speed, parse_speed
from rtmon.cli.terminal.log import log

_BASELINE = 10.0


def demo(
    zmq: Endpoint = None,
    jsonl: Jsonl = False,
    no_dashboard: Annotated[
        bool, typer.Option("--no-dashboard", help="Keep to the terminal.")
    ] = False,
    speed: Speed = None,
    loop: Loop = False,
    duration: Duration = None,
) -> None:
    """Replay a simulated recording through the demo models, and open the dashboard."""
    from msgspec.structs import replace

    from rtmon.bundled import bundled
    from rtmon.estimators.loading import load_model
    from rtmon.kernels.compiling import announce_compiling
    from rtmon.live.assembly import Plan
    from rtmon.live.setup import DEMO_MODELS, Setup
    from rtmon.pipeline import Pipeline
    from rtmon.sources import open_stored
    from rtmon.stream import SourceOptions

    source = str(bundled("replay_data") / "demo.edf")
    setup = Setup(models=DEMO_MODELS, baseline=_BASELINE)
    log("This is simulated EEG, and the models were fitted on simulated EEG.")

    # The baseline is read ahead, so that the first full window already has estimates.
    recording = open_stored(source, SourceOptions())
    pipeline = Pipeline(recording.info, setup.settings(), models=list(map(load_model, DEMO_MODELS)))
    with announce_compiling(log):
        for chunk in recording.chunks():
            pipeline.push(chunk.samples)
            if not pipeline.baseline_progress()[1]:
                break
    plan = Plan(
        source=source,
        options=SourceOptions(),
        setup=replace(setup, saved_baseline=pipeline.baseline()),
        speed=parse_speed(speed),
        loop=loop,
        duration=duration,
        zmq=endpoint_of(zmq),
        control=control_of(None, zmq),
    )
    monitor(plan, jsonl=jsonl, dashboard=bool(plan.zmq) and not no_dashboard, browser=True)
