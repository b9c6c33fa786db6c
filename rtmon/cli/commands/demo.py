"""``rtmon demo``."""

from typing import Annotated

import typer

from rtmon.cli.monitor import monitor, monitor_in_app
from rtmon.cli.options.outputs import Endpoint, Jsonl, control_of, endpoint_of
from rtmon.cli.options.source import Duration, Loop, Speed
from rtmon.cli.terminal.log import log

_BASELINE = 20
_SOURCE = (
    "sim:hypnosis-theta-valence"
    f"?person=101&baseline={_BASELINE}&induction=120&duration=300&effect=2"
)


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
    """Follow a simulated induction with the hypnosis model, and open the app on it."""
    from msgspec.structs import replace

    from rtmon.estimators.loading import load_model
    from rtmon.kernels.compiling import announce_compiling
    from rtmon.live.plan import Plan
    from rtmon.live.setup import DEMO_MODELS, HYPNOSIS, Setup
    from rtmon.pipeline import Pipeline
    from rtmon.sources import open_stored
    from rtmon.stream import SourceOptions, parse_speed

    options, models = SourceOptions(device="epoc"), (HYPNOSIS, *DEMO_MODELS)
    setup = Setup(models=models, baseline=float(_BASELINE))
    log("This is simulated EEG: an induction with blinks, jaw clenches and electrode pops.")
    log("hypnosis was trained on real people, in whom the change is far less clear than here.")
    log("The demo- models were fitted on simulated EEG, demo-hypnosis on another pattern.")
    log("Valence is personal: no data supports a model for strangers. See rtmon calibrate.")

    # The baseline is read ahead, so that the first full window already has estimates.
    recording = open_stored(_SOURCE, options)
    pipeline = Pipeline(recording.info, setup.settings(), models=list(map(load_model, models)))
    with announce_compiling(log):
        for chunk in recording.chunks():
            pipeline.push(chunk.samples)
            if not pipeline.baseline_progress()[1]:
                break
    plan = Plan(
        source=_SOURCE,
        options=options,
        setup=replace(setup, saved_baseline=pipeline.baseline()),
        speed=parse_speed(speed),
        loop=loop,
        duration=duration,
        zmq=endpoint_of(zmq),
        control=control_of(None, zmq),
    )
    (monitor_in_app if plan.zmq and not no_dashboard else monitor)(plan, jsonl=jsonl)
