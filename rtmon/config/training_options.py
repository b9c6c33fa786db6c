"""The options of training, calibration and manifests, in the form of `options`."""

from typing import Annotated, TypedDict

from rtmon.config import values
from rtmon.config.options import File, Names, Option, PluginOptions, RunOptions


class CohortOptions(TypedDict, total=False):
    """How a cohort's features are extracted. The results do not depend on it."""

    jobs: Annotated[int, Option("N", "Processes to use. Otherwise one a core.", within=(1, 4096))]
    scheduler: Annotated[str, Option("ADDRESS", "Extract features on this Dask cluster.")]
    cache: Annotated[bool, Option("", "Use and keep cached features.", True, off="Use no cache.")]
    progress: Annotated[bool, Option("", "Show progress bars on standard error.", False, None)]


class TrainOptions(CohortOptions, PluginOptions, total=False):
    subject: Annotated[str, Option("ID", "Train a personal model for this subject.")]
    permutations: Annotated[
        int, Option("N", "Shuffles in the test of chance.", 99, within=(20, 100_000))
    ]
    card: Annotated[bool, Option("", "Write MODEL.html beside it.", True, off="Write no card.")]


class BlockOptions(TypedDict, total=False):
    """The blocks of a calibration."""

    recipe: Annotated[File, Option("NAME|FILE", "What to train.", "state")]
    labels: Annotated[
        Names, Option("A,B,...", "Otherwise rest,task, or every marker's text.", parse=values.items)
    ]
    from_markers: Annotated[bool, Option("", "Take the blocks from the source's markers.")]
    blocks: Annotated[int, Option("N", "Blocks of each label.", 8, within=(1, 1000))]
    block: Annotated[float, Option("S", "Seconds in a block: 20, or up to the next marker.")]
    pause: Annotated[float, Option("S", "Seconds before each block.", 4.0, within=(0, 100_000))]
    seed: Annotated[int, Option("N", "Fix the blocks' order.")]


class CalibrationOptions(BlockOptions, RunOptions, total=False):
    card: Annotated[bool, Option("", "Write the model's card beside it.", True)]
    progress: Annotated[bool, Option("", "Show progress bars on standard error.", False)]


class BidsOptions(TypedDict, total=False):
    """What to take from a BIDS folder."""

    tasks: Annotated[Names, Option("PATTERN", "Use only these tasks.", flag="task")]
    baseline: Annotated[str, Option("PATTERN", "The baseline's task or event.")]
    events: Annotated[str, Option("COLUMN", "Take trials from events.tsv.")]
    duration: Annotated[float, Option("SECONDS", "The length of every event.")]
    labels: Annotated[str, Option("COLUMN", "Take labels from the table.")]
    ratings: Annotated[str, Option("COLUMN", "Take ratings from it. {n} is the task's number.")]
    table: Annotated[File, Option("FILE", "Otherwise participants.tsv.")]
    keep: Annotated[Names, Option("PATTERN", "Use only these labels.")]


class ManifestOptions(BidsOptions, total=False):
    scale: Annotated[str, Option("NAME", "Use the recordings' ratings on this scale.")]
    subjects: Annotated[Names, Option("NAME", "Whose they are: once, or for each.", (), "subject")]
    channels: Annotated[str, Option("A,B,...", "Otherwise every good EEG channel.")]
    overwrite: Annotated[bool, Option("", "Replace the output.", False)]
