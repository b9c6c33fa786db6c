"""``rtmon features``."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtmon.cli.options import option
from rtmon.cli.options.setup import SetupFlags
from rtmon.cli.options.source import Duration, SourceFlags, check_duration
from rtmon.cli.terminal.log import log, progress
from rtmon.errors import UserError, listing

if TYPE_CHECKING:
    from rtmon.outputs.commands import Command
    from rtmon.stream import Chunk, Recording


def features(
    *,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, or sim:SCENARIO.")],
    output: Annotated[
        Path | None, option("OUT.csv", "Default: standard output", "--output", "-o")
    ] = None,
    setup_flags: SetupFlags,
    duration: Duration = None,
    source_flags: SourceFlags,
) -> None:
    """Write a recording's features as CSV, one row a hop. A null is an empty cell."""
    import numpy as np

    from rtmon.estimators.loading import load_model
    from rtmon.kernels.compiling import announce_compiling
    from rtmon.live.script import apply_to_pipeline
    from rtmon.outputs.table import feature_table
    from rtmon.pipeline import Pipeline
    from rtmon.sources import open_stored
    from rtmon.stream import Chunk

    check_duration(duration)
    chosen = setup_flags.setup(file)
    recording = open_stored(file, source_flags.options())
    info = recording.info
    # The models that a recording was made with get no columns unless they are asked for.
    asked = setup_flags.model or (setup_flags.config and "models" in setup_flags.config.settings)
    models = [load_model(name) for name in chosen.models or ()] if asked else []
    pipeline = Pipeline(info, chosen.settings(), models=models, baseline=chosen.saved_baseline)
    if output is not None and output.exists():
        _refuse_to_overwrite_data(output)
    for notice in pipeline.notices():
        log(notice.text)

    rows = filled = judged = 0
    repaired = 0.0
    causes: Counter[str] = Counter()
    notices: Counter[str] = Counter()
    piece = max(1, round(4 * info.rate))
    seconds = min(filter(None, (duration, info.duration)), default=None)
    with (
        feature_table(
            output, pipeline.names, [m.name for m in models], bool(chosen.locked)
        ) as write,
        progress(info.name or file, seconds) as advance,
        announce_compiling(log),
    ):
        for part in _replay(recording, file, duration):
            if not isinstance(part, Chunk):
                with suppress(UserError):  # --channels may have left out a channel that it names.
                    apply_to_pipeline(part, pipeline)
                continue
            for notice in part.notices:
                notices[notice.code] += 1
                if notices[notice.code] <= 3:
                    log(notice.text)
            for start in range(0, max(1, len(part.samples)), piece):
                samples = part.samples[start : start + piece]
                for result in pipeline.push(samples, () if start else part.markers):
                    judged += result.has_quality
                    repaired += sum(result.repaired.values()) / len(info.channels)
                    if chosen.locked and result.marker is None:
                        continue
                    write(result)
                    rows += 1
                    filled += (count := int(np.count_nonzero(~np.isnan(result.values))))
                    if count < len(result.names):
                        causes.update(r.partition(":")[0] for r in result.reasons.values())
                advance(len(samples) / info.rate)
    for code, count in notices.items():
        if count > 3:
            log(f"There were {count - 3} more notices of the kind '{code}'.")
    cells = filled + causes.total()
    shares = [f"{cause} {count / cells:.1%}" for cause, count in causes.most_common()]
    log(f"{rows} rows of {len(pipeline.names)} features. Null: {listing(shares)}.")
    if judged and pipeline.settings.preprocessing().repair:
        log(f"Repair changed {repaired / judged:.1%} of the signal.")
    if chosen.locked and not rows:
        log("No marker has a whole window after it. rtmon info lists the markers.")
    elif (seconds or 0) < chosen.window + 1:
        log("The recording is shorter than a window and the second that the filters need.")
    elif not filled:
        log("No value could be computed. Check --unit and --baseline, or try --no-reject.")


def _replay(
    recording: "Recording", file: str, duration: float | None
) -> Iterator["Chunk | Command"]:
    """The first ``duration`` seconds in chunks, with the recorded commands between them."""
    from rtmon.live.run_metadata import recorded_commands
    from rtmon.live.script import CommandScript

    script = CommandScript(recorded_commands(file))
    limit = None if duration is None else max(1, round(duration * recording.info.rate))
    read = 0
    for chunk in recording.chunks():
        if limit and read + len(chunk.samples) >= limit:
            yield from script.split(chunk.split(limit - read, limit)[0])
            return
        read += len(chunk.samples)
        yield from script.split(chunk)


def _refuse_to_overwrite_data(output: Path) -> None:
    """An earlier table of features may be replaced, but nothing else."""
    from rtmon.features import plugins
    from rtmon.features.registry import RESERVED

    if not output.is_file():
        return
    with output.open("rb") as existing:
        first, *rest = existing.readline(200).decode(errors="replace").split(",")
    family = rest[0].lstrip('"').partition(".")[0] if rest else ""
    if first.strip() and (first != "time" or family not in RESERVED | plugins.FAMILIES.keys()):
        raise UserError(f"{output} exists and is not a table of features.", "Give -o another name.")
