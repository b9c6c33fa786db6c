"""Label a window by how well its strongest features match each class's mean pattern of them."""

from functools import cache
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.base import BaseEstimator, TransformerMixin

from rtmon.training.models.linear import as_logistic

_SHARPEST = 10.0  # log odds for each unit of match


class Strongest(TransformerMixin, BaseEstimator):
    """1 for the ``top`` largest features of each group, and any that tie with them; else 0.

    The features fall, in their order, into ``groups`` of equal size.
    """

    def __init__(self, groups: int = 1, top: int = 2) -> None:
        self.groups, self.top = groups, top

    def fit(self, inputs: np.ndarray, targets: object = None) -> Self:
        self.n_features_in_ = count = inputs.shape[1]
        if not all(type(number) is int and number > 0 for number in (self.groups, self.top)):
            raise ValueError("groups and top must be whole numbers above 0")
        if count % self.groups or count // self.groups <= self.top:
            raise ValueError(
                f"{count} features do not make {self.groups} equal groups of more than {self.top}"
            )
        return self

    def transform(self, inputs: np.ndarray) -> np.ndarray:
        grouped = np.asarray(inputs, np.float32).reshape(len(inputs), self.groups, -1)
        least = np.sort(grouped)[:, :, -self.top, None]
        return (grouped >= least).reshape(inputs.shape).astype(np.float32)


@cache
def _teach_onnx() -> None:
    from skl2onnx import update_registered_converter
    from skl2onnx.algebra import onnx_ops as ops
    from skl2onnx.common.data_types import FloatTensorType

    def shape(operator: Any) -> None:
        operator.outputs[0].type = FloatTensorType([None, operator.raw_operator.n_features_in_])

    def convert(scope: Any, operator: Any, container: Any) -> None:
        step, version = operator.raw_operator, {"op_version": container.target_opset}
        count = step.n_features_in_
        sizes = np.array([-1, step.groups, count // step.groups], np.int64)
        grouped = ops.OnnxReshape(operator.inputs[0], sizes, **version)
        largest = ops.OnnxTopK(grouped, np.array([step.top], np.int64), **version)[0]
        least = ops.OnnxReduceMin(largest, np.array([2], np.int64), **version)
        marks = ops.OnnxCast(ops.OnnxGreaterOrEqual(grouped, least, **version), to=1, **version)
        flat = np.array([-1, count], np.int64)
        ops.OnnxReshape(marks, flat, output_names=operator.outputs, **version).add_to(
            scope, container
        )

    update_registered_converter(Strongest, "RtmonStrongest", shape, convert)


def match_patterns(strongest: Strongest, rows: Any) -> list:
    """The nearest class mean wins. One fitted number turns the distances into probabilities."""
    _teach_onnx()
    marks = strongest.fit(rows.inputs).transform(rows.inputs)
    classes, kinds = np.unique(rows.targets, return_inverse=True)
    means = np.array(
        [np.average(marks[kinds == k], 0, rows.weights[kinds == k]) for k in range(len(classes))]
    )
    offsets = -np.square(means).sum(axis=1) / 2
    matches = marks @ means.T + offsets

    def loss(sharpness: float) -> float:
        return -rows.weights @ log_softmax(sharpness * matches, 1)[np.arange(len(kinds)), kinds]

    sharpness = minimize_scalar(loss, bounds=(1 / _SHARPEST, _SHARPEST), method="bounded").x
    return [strongest, as_logistic(sharpness * means, sharpness * offsets, classes)]
