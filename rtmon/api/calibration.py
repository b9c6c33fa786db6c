"""Calibration: a guided run of labelled blocks, and a model fitted on them."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Unpack

from rtmon.api.opening import open_file
from rtmon.api.training import FittedModel, train
from rtmon.config.given import checked, only, with_defaults
from rtmon.config.options import File, RunOptions
from rtmon.config.reference import with_options
from rtmon.config.training_options import BlockOptions, CalibrationOptions, TrainOptions
from rtmon.errors import UserError, listing
from rtmon.estimators.model_file import check_model_output
from rtmon.features import plugins
from rtmon.live.cues import Cue
from rtmon.live.monitor import Monitor
from rtmon.preprocessing.context import Context
from rtmon.progress import LOG
from rtmon.settings import require
from rtmon.sources import SourceLike, is_live
from rtmon.stored import check_output
from rtmon.training.data.calibration import (
    BASELINE,
    PAUSE,
    CalibrationBlock,
    marked_blocks,
    plan_blocks,
)
from rtmon.training.data.feature_choice import choose_features
from rtmon.training.data.manifest_writer import Row, write_manifest
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import load_recipe

_BLOCK = 20.0


@with_options(BlockOptions)
def calibrate(
    source: SourceLike,
    output: File,
    *,
    runner: Callable[[Monitor], object] = Monitor.run,
    **options: Unpack[CalibrationOptions],
) -> FittedModel:
    """Guide one person through labelled blocks, and save a model of their own as ``output``.

    ``runner`` is given the `Monitor`, and runs it. A run that is stopped trains on what it has.
    Besides those below, ``options`` are ``card`` and ``progress`` as for `train`, and those of
    `Monitor`. ``record`` is by default ``output`` with the ending ``.xdf``.
    """
    given, output = checked(options, CalibrationOptions), Path(output)
    own, run = with_defaults(given, CalibrationOptions), only(given, RunOptions)
    check_model_output(output)
    recipe, baseline, block = load_recipe(own.recipe), own.baseline, own.block
    candidates(recipe, labelled=True)
    record = Path(own.record or output.with_suffix(".xdf"))
    manifest, names = record.with_suffix(".csv"), _labels(own.labels, own.from_markers)
    check_output(manifest, overwrite=False, cure="Give -o or --record another name.")
    enough, shortest = recipe.window + 1, 2 * recipe.window + 2
    require(block is None or enough <= block < 1e5, "block", block, f"at least {enough:g} seconds")
    long_enough = baseline == 0 or shortest <= baseline < 1e5
    require(long_enough, "baseline", baseline, f"0, or {shortest:g} s or more")

    run = {"models": [], "protocol": "none", **run, "record": record, "baseline": baseline}
    if not own.from_markers:
        timing = {"seconds": block or _BLOCK, "pause": own.pause, "baseline": baseline}
        planned = plan_blocks(names, repeats=own.blocks, seed=own.seed, **timing)
        seconds = min(own.duration or planned[-1].stop, planned[-1].stop)
        run |= {"cues": _cues(planned), "duration": seconds}
        LOG.info(f"This takes {seconds / 60:.1f} minutes. Ctrl-C trains on the blocks done so far.")
        if own.blocks < (4 if len(names) == 2 else 3):
            LOG.warning("So few blocks cannot beat chance, whatever the score. Raise --blocks.")
    elif not is_live(source):
        run.setdefault("speed", "max")
    with closing(Monitor(source, **run)) as monitor:
        with plugins.using(own.plugins):  # A headset that lacks a feature is refused at once.
            choose_features(recipe, Context(monitor.info, recipe), has_baselines=True)
        runner(monitor)

    recording = open_file(record)
    if own.from_markers:
        done = marked_blocks(recording, names, seconds=block, baseline=baseline)
    else:
        done = [each for each in planned if each.start + enough < (recording.info.duration or 0)]
    _write_manifest(done, record, manifest)
    again = f"rtmon train RECIPE {manifest} -o MODEL.onnx"
    LOG.info(f"Recorded {record}. To train on it again: {again}")
    return train(own.recipe, manifest, output=output, jobs=1, **only(given, TrainOptions))


def _labels(labels: Sequence[str] | None, from_markers: bool) -> list[str]:
    if labels is None:
        return [] if from_markers else ["rest", "task"]
    names = [name.strip() for name in labels if name.strip()]
    folded = {name.casefold() for name in names}
    if not len(folded) == len(names) >= 2 or folded & {"baseline", "pause"}:
        raise UserError(
            f"--labels {','.join(labels)} will not do.",
            "Give two or more different labels, other than baseline and pause.",
        )
    return names


def _cues(blocks: Sequence[CalibrationBlock]) -> list[Cue]:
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


def _write_manifest(blocks: Sequence[CalibrationBlock], record: Path, manifest: Path) -> None:
    found = {block.label for block in blocks} - {BASELINE}
    if len(found) < 2:
        raise UserError(
            f"A model needs blocks of two labels, and {record} has {listing(found)}.",
            "Check --labels against the markers that rtmon info lists, or record for longer.",
        )
    rows = [Row(record, "1", label=b.label, start=b.start, stop=b.stop) for b in blocks]
    write_manifest(rows, manifest)
