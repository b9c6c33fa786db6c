"""ONNX export of a fitted scikit-learn pipeline, checked against the original."""

import warnings
from typing import Any

import msgspec
import numpy as np
import onnx
from skl2onnx import convert_sklearn, get_model_alias, update_registered_converter
from skl2onnx.algebra import onnx_ops as ops
from skl2onnx.common.data_types import FloatTensorType, Int64TensorType
from sklearn.cluster import KMeans
from sklearn.pipeline import Pipeline

from rtmon.errors import UserError
from rtmon.estimators import model_file
from rtmon.estimators.model_file import Metadata
from rtmon.training.models.fitting import predict
from rtmon.training.models.patterns import Strongest

_OPSETS = {"": 18, "ai.onnx.ml": 3}
_TOLERANCE = 1e-3  # of the outputs' range
# The graph computes in float32, so a row that lies midway between two neighbours may flip.
_MOST_FLIPPED = 0.01


def _distances(scope: Any, model: KMeans, inputs: list, custom_parsers: object = None) -> list:
    """k-means converts to a label and distances, of which the next step takes only the second."""
    operator = scope.declare_local_operator(get_model_alias(KMeans), model)
    operator.inputs = inputs
    operator.outputs.append(scope.declare_local_variable("cluster", Int64TensorType()))
    operator.outputs.append(scope.declare_local_variable("distances", FloatTensorType()))
    return [operator.outputs[1]]


def _strongest_shape(operator: Any) -> None:
    operator.outputs[0].type = FloatTensorType([None, operator.raw_operator.n_features_in_])


def _convert_strongest(scope: Any, operator: Any, container: Any) -> None:
    step, version = operator.raw_operator, {"op_version": container.target_opset}
    count = step.n_features_in_
    sizes = np.array([-1, step.groups, count // step.groups], np.int64)
    grouped = ops.OnnxReshape(operator.inputs[0], sizes, **version)
    largest = ops.OnnxTopK(grouped, np.array([step.top], np.int64), **version)[0]
    least = ops.OnnxReduceMin(largest, np.array([2], np.int64), **version)
    marks = ops.OnnxCast(ops.OnnxGreaterOrEqual(grouped, least, **version), to=1, **version)
    flat = np.array([-1, count], np.int64)
    ops.OnnxReshape(marks, flat, output_names=operator.outputs, **version).add_to(scope, container)


update_registered_converter(Strongest, "RtmonStrongest", _strongest_shape, _convert_strongest)


def _convert(model: Pipeline, metadata: Metadata) -> onnx.ModelProto:
    inputs = [(model_file.INPUT, FloatTensorType([None, len(metadata.features)]))]
    options = {id(model[-1]): {"zipmap": False}} if metadata.classes else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        converted = convert_sklearn(
            model,
            initial_types=inputs,
            options=options,
            target_opset=_OPSETS,
            name="rtmon",
            custom_parsers={KMeans: _distances},
        )
    graph = converted.graph
    graph.node.append(
        onnx.helper.make_node("Identity", [graph.output[-1].name], [model_file.OUTPUT])
    )
    del graph.output[:]
    shape = [None, max(1, len(metadata.classes))]
    output = onnx.helper.make_tensor_value_info(model_file.OUTPUT, onnx.TensorProto.FLOAT, shape)
    graph.output.append(output)
    return converted


def export(model: Pipeline, metadata: Metadata, inputs: np.ndarray) -> bytes:
    """The file's bytes, once they have been opened and agree with ``model`` on ``inputs``."""
    cure = "Use the learner's default parameters, or another learner."
    model, inputs = model[1:], model[0].transform(inputs)  # Imputation comes before the graph.
    try:
        converted = _convert(model, metadata)
    except Exception as error:  # skl2onnx's errors have no common base
        cause = model_file.first_line(error)
        raise UserError(f"The fitted model does not convert to ONNX: {cause}.", cure) from None
    text = msgspec.json.encode(metadata).decode()
    checksum = model_file.checksum(converted, text)
    onnx.helper.set_model_props(
        converted, {model_file.METADATA_KEY: text, model_file.CHECKSUM_KEY: checksum}
    )
    content = converted.SerializeToString()

    # Probabilities often saturate on training rows, so mixtures of rows are checked too.
    between = 0.59 * inputs + 0.41 * np.random.default_rng(0).permutation(inputs)
    inputs = np.concatenate([inputs, between])
    expected = predict(model, inputs, metadata.classes)
    scale = 1.0 if metadata.classes else max(np.ptp(expected), 1e-2 * np.abs(expected).max())
    try:
        found = model_file.open_model(content, "it")[1](inputs)
    except Exception as error:  # nor have onnxruntime's
        cause = error.cause[:-1] if isinstance(error, UserError) else model_file.first_line(error)
        raise UserError(f"As ONNX, the model does not open or run: {cause}.", cure) from None
    agree = (np.abs(found - expected) <= _TOLERANCE * scale).all(axis=1)
    if 1 - agree.mean() > _MOST_FLIPPED:
        raise UserError(
            f"As ONNX, the model disagrees with scikit-learn on {1 - agree.mean():.0%} of windows, "
            "so it is not saved.",
            cure,
        )
    return content
