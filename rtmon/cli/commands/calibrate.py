"""``rtmon calibrate``."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.model_output import AsJson, ModelOutput, NoCard, check_model_output, save_model
from rtmon.cli.monitor import monitor
from rtmon.cli.options import option
from rtmon.cli.options.cohort import JobFlags
from rtmon.cli.options.outputs import Dashboard, Endpoint, control_of, endpoint_of
from rtmon.cli.options.source import Duration, SourceArgument, SourceFlags, Speed
from rtmon.cli.terminal.log import log
from rtmon.errors import UserError, listing

if TYPE_CHECKING:
    from rtmon.live.cues import Cue
    from rtmon.stream import StreamInfo
    from rtmon.training.data.calibration import CalibrationBlock
    from rtmon.training.recipe import Recipe

_BLOCK = 20.0


def calibrate(
    *,
    source: SourceArgument,
    output: ModelOutput,
    recipe: Annotated[str, option("NAME|FILE", "What to train.")] = "state",
    labels: Annotated[
        str | None, option("A,B,...", "Default: rest,task; or every marker's text")
    ] = None,
    from_markers: Annotated[
        bool, typer.Option("--from-markers", help="Take the blocks from the source's markers.")
    ] = False,
    baseline: Annotated[float, option("S", "Seconds of baseline.")] = 60.0,
    blocks: Annotated[int, option("N", "Blocks of each label.", min=1, max=1000)] = 8,
    block: Annotated[float | None, option("S", "Default: 20, or up to the next marker")] = None,
    pause: Annotated[float, option("S", "Seconds before each block.")] = 4.0,
    seed: Annotated[int | None, option("N", "Fix the blocks' order.")] = None,
    record: Annotated[Path | None, option("FILE.xdf", "Default: MODEL.xdf")] = None,
    as_json: AsJson = False,
    no_card: NoCard = False,
    zmq: Endpoint = None,
    dashboard: Dashboard = False,
    speed: Speed = None,
    duration: Duration = None,
    source_flags: SourceFlags,
) -> None:
    """Guide one person through labelled blocks, and train a model of their own."""
    from rtmon.files import open_file
    from rtmon.live.plan import Plan
    from rtmon.live.setup import Setup
    from rtmon.settings import require
    from rtmon.sources import is_live
    from rtmon.stored import check_output
    from rtmon.stream import parse_speed
    from rtmon.training import trainer
    from rtmon.training.data.calibration import marked_blocks, plan_blocks
    from rtmon.training.data.cohort import build_dataset
    from rtmon.training.data.manifest import read_manifest
    from rtmon.training.models.fitting import candidates
    from rtmon.training.recipe import load_recipe

    check_model_output(output)
    chosen = load_recipe(recipe)
    candidates(chosen, labelled=True)
    record = record or output.with_suffix(".xdf")
    manifest = record.with_suffix(".csv")
    check_output(manifest, overwrite=False, cure="Give -o or --record another name.")
    names = _labels(labels, from_markers)
    enough = chosen.window + 1
    require(block is None or enough <= block < 1e5, "block", block, f"at least {enough:g} seconds")
    require(0 <= pause < 1e5, "pause", pause, "seconds")
    setup = Setup(models=(), baseline=baseline)
    shortest = 2 * chosen.window + 2
    require(not 0 < baseline < shortest, "baseline", baseline, f"0, or {shortest:g} s or more")

    cues: list[Cue] = []
    if not from_markers:
        block = block or _BLOCK
        planned = plan_blocks(
            names, repeats=blocks, seconds=block, pause=pause, baseline=baseline, seed=seed
        )
        cues, duration = _cues(planned), min(duration or planned[-1].stop, planned[-1].stop)
        log(f"This takes {duration / 60:.1f} minutes. Ctrl-C trains on the blocks done so far.")
        if blocks < (4 if len(names) == 2 else 3):
            log("Warning: so few blocks cannot beat chance, whatever the score. Raise --blocks.")
    unattended = from_markers and not is_live(source)
    zmq = zmq or ("none" if unattended and not dashboard else None)
    plan = Plan(
        source=source,
        options=source_flags.options(),
        setup=setup,
        speed=parse_speed(speed or ("max" if unattended else None)),
        duration=duration,
        zmq=endpoint_of(zmq),
        control=control_of(None, zmq),
        record=record,
        cues=tuple(cues),
        check=lambda info: _check_fit(chosen, info),
    )
    monitor(plan, jsonl=False, keep_stdout=as_json, dashboard=dashboard)

    recording = open_file(record)
    if from_markers:
        done = marked_blocks(recording, names, seconds=block, baseline=baseline)
    else:
        done = [each for each in planned if each.start + enough < (recording.info.duration or 0)]
    _write_manifest(done, record, manifest)
    log(f"Recorded {record}. To train on it again: rtmon train RECIPE {manifest} -o MODEL.onnx")
    trials, jobs = read_manifest(manifest), JobFlags(jobs=1).make_jobs()
    trained = trainer.train(build_dataset(trials, chosen, jobs), chosen, progress=jobs.progress)
    save_model(trained, output, trials=trials, jobs=jobs, card=not no_card, as_json=as_json)


def _labels(flag: str | None, from_markers: bool) -> list[str]:
    if flag is None:
        return [] if from_markers else ["rest", "task"]
    names = [name.strip() for name in flag.split(",") if name.strip()]
    folded = {name.casefold() for name in names}
    if not len(folded) == len(names) >= 2 or folded & {"baseline", "pause"}:
        raise UserError(
            f"--labels {flag} will not do.",
            "Give two or more different labels, other than baseline and pause.",
        )
    return names


def _cues(blocks: Sequence["CalibrationBlock"]) -> list["Cue"]:
    from rtmon.live.cues import Cue
    from rtmon.training.data.calibration import BASELINE, PAUSE

    cues, free = [], 0.0
    count = sum(block.label != BASELINE for block in blocks)
    for number, block in enumerate(blocks, 1 + count - len(blocks)):
        if block.start > free + 1e-6:
            cues.append(Cue(free, PAUSE, f"Pause. Next: {block.label}"))
        prompt = f"{block.label} (block {number} of {count})"
        if block.label == BASELINE:
            prompt = "Baseline: sit still and relax."
        cues.append(Cue(block.start, block.label, prompt))
        free = block.stop
    return cues


def _check_fit(recipe: "Recipe", info: "StreamInfo") -> None:
    """Check that the source can give the recipe's features, before the session starts."""
    from rtmon.preprocessing.context import Context
    from rtmon.training.data.feature_choice import choose_features

    choose_features(recipe, Context(info, recipe), has_baselines=True)


def _write_manifest(blocks: Sequence["CalibrationBlock"], record: Path, manifest: Path) -> None:
    from rtmon.training.data.calibration import BASELINE
    from rtmon.training.data.manifest_writer import Row, write_manifest

    found = {block.label for block in blocks} - {BASELINE}
    if len(found) < 2:
        raise UserError(
            f"A model needs blocks of two labels, and {record} has {listing(found)}.",
            "Check --labels against the markers that rtmon info lists, or record for longer.",
        )
    rows = [Row(record, "1", label=b.label, start=b.start, stop=b.stop) for b in blocks]
    write_manifest(rows, manifest)
