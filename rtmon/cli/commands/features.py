"""``rtmon features``."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.options import setup
from rtmon.cli.options import source as given
from rtmon.cli.terminal.log import log, progress
from rtmon.errors import UserError, listing


def features(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, or sim:SCENARIO.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.csv", help="Default: standard output"),
    ] = None,
    features: setup.Features = None,
    model: setup.Models = None,
    baseline: setup.BaselineSeconds = None,
    rolling: setup.Rolling = False,
    load_baseline: setup.LoadBaseline = None,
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
    device: given.Device = None,
    rate: given.Rate = None,
    channels: given.Channels = None,
    unit: given.Unit = None,
    plugin: setup.Plugins = None,
    config: setup.Config = None,
) -> None:
    """Write a recording's features as CSV, one row a hop. A null is an empty cell."""
    flags = dict(locals())
    import numpy as np

    from rtmon.estimators.loading import load_model
    from rtmon.kernels.compiling import announce_compiling
    from rtmon.outputs.table import feature_table
    from rtmon.pipeline import Pipeline
    from rtmon.sources import open_stored

    settings = setup.read_config(flags)
    chosen = setup.gather_setup(file, flags, settings)
    options = given.source_options(*(flags[n] for n in ("device", "rate", "channels", "unit")))
    recording = open_stored(file, options)
    info = recording.info
    # The models that a recording was made with get no columns unless they are asked for.
    asked = model or "models" in settings
    models = [load_model(name) for name in chosen.models or ()] if asked else []
    pipeline = Pipeline(info, chosen.settings(), models=models, baseline=chosen.saved_baseline)
    if output is not None and output.exists():
        _refuse_to_overwrite_data(output)
    for notice in pipeline.notices():
        log(notice.text)

    rows = filled = 0
    causes: Counter[str] = Counter()
    notices: Counter[str] = Counter()
    piece = max(1, round(4 * info.rate))
    with (
        feature_table(
            output, pipeline.names, [m.name for m in models], bool(chosen.locked)
        ) as write,
        progress(info.name or file, info.duration) as advance,
        announce_compiling(log),
    ):
        for chunk in recording.chunks():
            for notice in chunk.notices:
                notices[notice.code] += 1
                if notices[notice.code] <= 3:
                    log(notice.text)
            for start in range(0, max(1, len(chunk.samples)), piece):
                samples = chunk.samples[start : start + piece]
                for result in pipeline.push(samples, () if start else chunk.markers):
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
    if chosen.locked and not rows:
        log("No marker has a whole window after it. rtmon info lists the markers.")
    elif (info.duration or 0) < chosen.window + 1:
        log("The recording is shorter than a window and the second that the filters need.")
    elif not filled:
        log("No value could be computed. Check --unit and --baseline, or try --no-reject.")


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
