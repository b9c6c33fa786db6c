"""``rtmon demo``."""

from contextlib import ExitStack, closing
from typing import Annotated, Any

import typer

import rtmon
from rtmon.app.tuning import limit_malloc_arenas
from rtmon.cli.flags import with_flags
from rtmon.cli.monitor import Runner, as_command, fix_endpoint
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal

_BASELINE = 20
_SOURCE = (
    "sim:hypnosis-theta-valence"
    f"?person=101&baseline={_BASELINE}&induction=120&duration=300&effect=2"
)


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

    recording, settings = (
        rtmon.open_file(_SOURCE, device="epoc"),
        rtmon.Settings(baseline=_BASELINE),
    )
    pipeline = rtmon.Pipeline(recording.info, settings, models=models)
    with announce_compiling():
        for chunk in recording.chunks():
            pipeline.push(chunk.samples)
            if not pipeline.baseline_progress()[1]:
                break
    return pipeline.baseline()
