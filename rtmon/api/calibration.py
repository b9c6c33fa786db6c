"""Calibration: a guided run of labelled blocks, and a model fitted on them."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Unpack

from rtmon.api.training import FittedModel, train
from rtmon.config.given import checked
from rtmon.config.options import File, RunOptions
from rtmon.errors import UserError, listing
from rtmon.estimators.model_file import check_model_output
from rtmon.features import plugins
from rtmon.files import open_file
from rtmon.live.cues import Cue
from rtmon.live.monitor import Monitor
from rtmon.preprocessing.context import Context
from rtmon.progress import LOG
from rtmon.settings import Settings, require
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


def calibrate(
    source: SourceLike,
    output: File,
    *,
    recipe: File = "state",
    labels: Sequence[str] | None = None,
    from_markers: bool = False,
    blocks: int = 8,
    block: float | None = None,
    pause: float = 4.0,
    seed: int | None = None,
    card: bool = True,
    progress: bool = False,
    runner: Callable[[Monitor], object] = Monitor.run,
    **options: Unpack[RunOptions],
) -> FittedModel:
    """Guide one person through labelled blocks, and save a model of their own as ``output``.

    recipe, card, progress: as for `train`.
    labels: by default rest and task, or with ``from_markers`` every marker's text.
    from_markers: take the blocks from the source's markers, and give no prompts.
    blocks, block, pause: the number of blocks of each label, their seconds, and those before each.
    seed: fixes the order of the blocks.
    runner: is given the `Monitor`, and runs it. A run stopped early trains on what it has.
    options: those of `Monitor`. ``record`` is by default ``output`` with the ending ``.xdf``.
    """
    given, output = checked(options, RunOptions), Path(output)
    check_model_output(output)
    chosen = load_recipe(str(recipe))
    candidates(chosen, labelled=True)
    record = Path(given.setdefault("record", str(output.with_suffix(".xdf"))))
    manifest = record.with_suffix(".csv")
    check_output(manifest, overwrite=False, cure="Give -o or --record another name.")
    names, baseline = (
        _labels(labels, from_markers),
        given.setdefault("baseline", Settings().baseline),
    )
    enough, shortest = chosen.window + 1, 2 * chosen.window + 2
    require(block is None or enough <= block < 1e5, "block", block, f"at least {enough:g} seconds")
    require(0 <= pause < 1e5, "pause", pause, "seconds")
    require(1 <= blocks <= 1000, "blocks", blocks, "1 to 1,000")
    long_enough = baseline == 0 or shortest <= baseline < 1e5
    require(long_enough, "baseline", baseline, f"0, or {shortest:g} s or more")

    if not from_markers:
        planned = plan_blocks(
            names,
            repeats=blocks,
            seconds=block or _BLOCK,
            pause=pause,
            baseline=baseline,
            seed=seed,
        )
        seconds = min(given.get("duration", planned[-1].stop), planned[-1].stop)
        given |= {"cues": _cues(planned), "duration": seconds}
        LOG.info(f"This takes {seconds / 60:.1f} minutes. Ctrl-C trains on the blocks done so far.")
        if blocks < (4 if len(names) == 2 else 3):
            LOG.warning("So few blocks cannot beat chance, whatever the score. Raise --blocks.")
    elif not is_live(source):
        given.setdefault("speed", "max")
    own, given = given.get("plugins", ()), {"models": [], "protocol": "none", **given}
    with closing(Monitor(source, **given)) as monitor:
        with plugins.using(own):  # A headset that cannot give the features is refused at once.
            choose_features(chosen, Context(monitor.info, chosen), has_baselines=True)
        runner(monitor)

    recording = open_file(record)
    if from_markers:
        done = marked_blocks(recording, names, seconds=block, baseline=baseline)
    else:
        done = [each for each in planned if each.start + enough < (recording.info.duration or 0)]
    _write_manifest(done, record, manifest)
    LOG.info(
        f"Recorded {record}. To train on it again: rtmon train RECIPE {manifest} -o MODEL.onnx"
    )
    return train(recipe, manifest, output=output, card=card, jobs=1, plugins=own, progress=progress)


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
