"""Commands that start a run, or serve a source."""

import os
from contextlib import ExitStack, closing
from threading import Event
from typing import Annotated, Any

import typer

import rtmon
from rtmon.app.tuning import limit_malloc_arenas
from rtmon.cli.flags import Source, option, with_flags
from rtmon.cli.monitor import Runner, as_command, fix_endpoint, runner_for
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.config.options import KEYS_VARIABLE, CommandOptions, DeviceOptions

_BASELINE = 20
_SOURCE = (
    "sim:hypnosis-theta-valence"
    f"?person=101&baseline={_BASELINE}&induction=120&duration=300&effect=2"
)


@with_flags(CommandOptions)
def run(source: Source, **flags: Any) -> None:
    """Monitor a source and publish its features and estimates."""
    from rtmon.config.given import given_options

    flags.setdefault("zmq_keys", os.environ.get(KEYS_VARIABLE) or None)
    options = as_command(given_options(flags, CommandOptions)[0])
    with runner_for(options) as runner:
        runner(rtmon.Monitor(source, **options))


@with_flags("zmq", "jsonl", "speed", "loop", "duration")
def demo(
    no_dashboard: Annotated[
        bool, typer.Option("--no-dashboard", help="Keep to the terminal.")
    ] = False,
    **options: Any,
) -> None:
    """Follow a simulated induction with the hypnosis model, and open the app on it."""
    from rtmon.app.demo import DemoLibrary
    from rtmon.app.launch import DashboardProcess
    from rtmon.config.models import DEMO_MODELS, HYPNOSIS

    limit_malloc_arenas()
    log("This is simulated EEG: an induction with blinks, jaw clenches and electrode pops.")
    log("hypnosis was trained on real people, in whom the change is far less clear than here.")
    log("The demo- models were fitted on simulated EEG, demo-hypnosis on another pattern.")
    log("Valence is personal: no data supports a model for strangers. See rtmon calibrate.")
    models = [HYPNOSIS, *DEMO_MODELS]
    options = as_command(options) | {"device": "epoc", "models": models, "baseline": _BASELINE}
    options["load_baseline"] = _baseline(models)
    if no_dashboard or options["zmq"] in ("none", "off"):
        Runner()(rtmon.Monitor(_SOURCE, **options))
        return
    endpoint = fix_endpoint(options)
    with closing(DemoLibrary()) as library, ExitStack() as stack:
        with library.session(endpoint):
            app = stack.enter_context(DashboardProcess(endpoint, library=library.folder))
            runner = Runner(app.announce)
            runner(rtmon.Monitor(_SOURCE, record=library.recording, **options))
        with on_stop_signal(runner.interrupted.set):
            app.linger(runner.interrupted)


def _baseline(models: list[str]) -> "rtmon.Baseline":
    """The baseline, read ahead so that the first full window already has estimates."""
    from rtmon.compile_notice import announce_compiling

    recording = rtmon.open_file(_SOURCE, device="epoc")
    pipeline = rtmon.Pipeline(recording.info, rtmon.Settings(baseline=_BASELINE), models=models)
    with announce_compiling():
        for chunk in recording.chunks():
            pipeline.push(chunk.samples)
            if not pipeline.baseline_progress()[1]:
                break
    return pipeline.baseline()


@with_flags("speed", "loop", "duration", DeviceOptions)
def stream(
    source: Source,
    name: Annotated[str, option("TEXT", "The stream's name.")] = "rtmon",
    wait: Annotated[
        bool,
        typer.Option(help="Start only when a program has connected, so that it misses nothing."),
    ] = True,
    **options: Any,
) -> None:
    """Serve a source as an LSL stream of EEG, with its markers in a second stream."""
    stop = Event()
    with on_stop_signal(stop.set):
        rtmon.serve_lsl(source, name, wait=wait, stop=stop, **options)
