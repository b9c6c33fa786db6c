"""``rtmon calibrate``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import AsJson, ModelOutput, NoCard, Source, option, with_flags
from rtmon.cli.model_output import show_model
from rtmon.cli.monitor import as_command, runner_for
from rtmon.config.options import DeviceOptions


@with_flags("baseline", "zmq", "dashboard", "speed", "duration", DeviceOptions)
def calibrate(
    source: Source,
    output: ModelOutput,
    recipe: Annotated[str, option("NAME|FILE", "What to train.")] = "state",
    labels: Annotated[
        str | None, option("A,B,...", "Default: rest,task; or every marker's text")
    ] = None,
    from_markers: Annotated[
        bool, typer.Option("--from-markers", help="Take the blocks from the source's markers.")
    ] = False,
    blocks: Annotated[int, option("N", "Blocks of each label.", min=1, max=1000)] = 8,
    block: Annotated[float | None, option("S", "Default: 20, or up to the next marker")] = None,
    pause: Annotated[float, option("S", "Seconds before each block.")] = 4.0,
    seed: Annotated[int | None, option("N", "Fix the blocks' order.")] = None,
    record: Annotated[Path | None, option("FILE.xdf", "Default: MODEL.xdf")] = None,
    as_json: AsJson = False,
    no_card: NoCard = False,
    **options: Any,
) -> None:
    """Guide one person through labelled blocks, and train a model of their own."""
    if from_markers and not (options.get("dashboard") or rtmon.is_live(source)):
        options.setdefault("zmq", "none")
    options = as_command(options | {"record": record, "terminal": "log" if as_json else "view"})
    with runner_for(options) as runner:
        model = rtmon.calibrate(
            source,
            output,
            recipe=recipe,
            labels=None if labels is None else labels.split(","),
            from_markers=from_markers,
            blocks=blocks,
            block=block,
            pause=pause,
            seed=seed,
            card=not no_card,
            progress=True,
            runner=runner,
            **options,
        )
    show_model(model, output, as_json=as_json)
