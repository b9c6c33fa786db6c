"""A trained model as one ONNX file: the graph, and in its metadata everything else."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from rtmon.errors import UserError
from rtmon.estimators.imputation import Imputation
from rtmon.estimators.smoothing import Smoothing
from rtmon.evidence import Evidence
from rtmon.settings import Preprocessing
from rtmon.stored import check_output, decode_versioned, read_small
from rtmon.stream import Floats

VERSION = 3
METADATA_KEY, CHECKSUM_KEY = "rtmon", "rtmon_sha256"
INPUT, OUTPUT = "features", "output"

_DOMAINS = ("", "ai.onnx", "ai.onnx.ml")
_REMAKE = "Use a model written by rtmon train or rtmon calibrate."


class MissingCost(msgspec.Struct, frozen=True, kw_only=True):
    """Held-out scores with channels missing, from one quick, untuned cross-validation."""

    none: float
    """With no channel taken away."""
    one: float
    """The mean over single channels."""
    worst: float
    """Without ``worst_channel``, the one that costs most."""
    worst_channel: str
    most: int
    """A quarter of the channels."""
    quarter: float | None
    """The mean over random sets of ``most``. None if each took more than half of the inputs."""


class Validation(msgspec.Struct, frozen=True, kw_only=True):
    """Cross-validation results, on held-out people or trials."""

    by: str
    """What was held out: ``subject`` or ``trial``."""
    metric: str
    score: float | None
    chance: float
    p_value: float | None
    verdict: str
    """The result in a sentence."""
    interval: tuple[float, float] | None = None
    """95%, by bootstrap over what was held out."""
    scores: dict[str, float] = {}
    """For each subject or trial."""
    permutations: int = 0
    too_few: bool = False
    """There are too few subjects or trials for any result to beat chance."""
    subjects: int = 0
    trials: int = 0
    windows: int = 0
    warnings: tuple[str, ...] = ()
    missing: MissingCost | None = None
    confound_reason: str | None = None
    """For a confounded design, what the target cannot be told from."""
    confound_cure: str | None = None
    """The design that would tell."""


class MontageScore(msgspec.Struct, frozen=True, kw_only=True):
    """Held-out scores from the regions of one montage. An r comes with its 95% interval."""

    score: float
    """By the validation's metric."""
    across: tuple[float, float, float] | None = None
    """r over all rows."""
    within: tuple[float, float, float] | None = None
    """r over all rows, less each person's mean rating and mean estimate."""
    error: float | None = None
    """The mean absolute error."""


class Metadata(msgspec.Struct, frozen=True, kw_only=True):
    """Model metadata: what the graph needs and how it was validated.

    The graph takes float32 (rows, features), each under its family's stabilising transform. It
    gives (rows, classes) probabilities, or (rows, 1) values if there are no classes.
    """

    version: int
    rtmon: str
    recipe: dict[str, Any]
    description: str = ""
    caveat: str = ""
    person: str | None = None
    """An opaque code for the one person on whom it was fitted and validated."""
    preprocessing: Preprocessing
    hop: float | None = None
    """None leaves it to the run."""
    last: float | None = None
    """It was fitted only on the windows that end in this many seconds at the end of each trial."""
    features: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    channels: tuple[str, ...]
    """Those that it needs by name. A region takes whichever the source has."""
    rate: float
    classes: tuple[str, ...] = ()
    class_values: tuple[float, ...] = ()
    """If given, the estimate's value is their expectation; if not, the label's index."""
    smooth_features: Smoothing = Smoothing()
    smooth_output: Smoothing = Smoothing()
    evidence: Evidence
    validation: Validation
    imputation: Imputation | None = None
    """What fills in missing inputs before the graph. Without it, every channel is needed."""
    scale: str = ""
    """The rating scale that it estimates, such as ``depth`` or ``valence``."""
    limits: tuple[float, float] | None = None
    """What a regression's value and interval are clipped to."""
    residuals: tuple[float, float] | None = None
    """The 10th and 90th percentiles of rating minus held-out estimate."""
    rest_limit: float | None = None
    """The change from the baseline that 95% of estimates at rest stay within, either way."""
    credit: str = ""
    montages: dict[str, MontageScore] = {}
    """For a model that was fitted on a feature table."""

    def __post_init__(self) -> None:
        if self.imputation and self.imputation.columns().shape[1] != len(self.features):
            raise ValueError("the imputation does not fit the features")
        if any(pair and not pair[0] <= pair[1] for pair in (self.limits, self.residuals)):
            raise ValueError("the limits or residuals do not rise")
        if self.rest_limit is not None and not self.rest_limit >= 0:
            raise ValueError("the limit of rest is below 0")
        if len(self.class_values) not in (0, len(self.classes)):
            raise ValueError("there is not one value for each class")


def _messages(message: Any) -> Iterator[Any]:
    """A protobuf message and all those within it."""
    yield message
    for field, content in message.ListFields():
        if field.message_type is not None:
            for inner in [content] if hasattr(content, "ListFields") else content:
                yield from _messages(inner)


def first_line(error: BaseException) -> str:
    """What a library says went wrong, cut to fit within a sentence."""
    return str(error).strip().partition("\n")[0][:200].rstrip(".")


class Graph:
    """An ONNX graph, run on the calling thread."""

    def __init__(self, content: bytes) -> None:
        import onnxruntime

        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        self._session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])

    def __call__(self, rows: np.ndarray) -> Floats:
        (output,) = self._session.run([OUTPUT], {INPUT: rows.astype(np.float32)})
        return output.astype(np.float64).reshape(len(rows), -1)


def _parse(content: bytes) -> Any:
    """The ONNX model in ``content``, or an empty one."""
    import onnx
    from google.protobuf.message import DecodeError

    try:
        return onnx.ModelProto.FromString(content)
    except DecodeError:
        return onnx.ModelProto()


def check_model_output(path: Path) -> None:
    """Refuse a path that cannot be written, or that holds anything but an rtmon model."""
    if path.suffix.lower() != ".onnx":
        raise UserError(f"{path} does not end in .onnx.", "Give a name like model.onnx.")
    check_output(path, overwrite=True)
    content = read_small(path) if path.is_file() else b""
    if content and all(entry.key != METADATA_KEY for entry in _parse(content).metadata_props):
        raise UserError(
            f"{path} exists and is not an rtmon model.", "Move it, or give another name."
        )


def open_model(content: bytes, name: object) -> tuple[Metadata, Graph]:
    """Check a model file's bytes. Nothing outside them is read, and no code in them is run."""
    import onnx

    model = _parse(content)
    if not model.graph.node:
        raise UserError(f"{name} is damaged, or is not an ONNX file.", _REMAKE)
    for part in _messages(model):
        if isinstance(part, onnx.TensorProto) and (part.external_data or part.data_location):
            raise UserError(f"{name} refers to other files, which rtmon will not read.", _REMAKE)
        if isinstance(part, onnx.NodeProto) and part.domain not in _DOMAINS:
            raise UserError(f"{name} uses operators that are not standard ONNX.", _REMAKE)
    properties = {entry.key: entry.value for entry in model.metadata_props}
    if METADATA_KEY not in properties:
        raise UserError(f"{name} is an ONNX file, but not an rtmon model.", _REMAKE)
    text = properties[METADATA_KEY]
    metadata = decode_versioned(text, Metadata, newest=VERSION, what="model", name=name)
    if properties.get(CHECKSUM_KEY) != checksum(model, text):
        raise UserError(f"{name} is damaged: it has changed since it was saved.", _REMAKE)
    try:
        graph = Graph(content)
        width = graph(np.zeros((1, len(metadata.features)))).shape[1]
    except Exception as error:  # onnxruntime's errors have no common base
        raise UserError(f"{name} cannot be run: {first_line(error)}.", _REMAKE) from None
    if width != max(1, len(metadata.classes)):
        raise UserError(f"{name} is damaged: its graph does not fit its classes.", _REMAKE)
    return metadata, graph


def checksum(model: Any, metadata: str) -> str:
    """SHA-256 of the graph and the metadata, to detect a damaged weight."""
    graph = model.graph.SerializeToString(deterministic=True)
    return hashlib.sha256(graph + metadata.encode()).hexdigest()
