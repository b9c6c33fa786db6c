"""A logistic classifier from given weights, so that they export to ONNX."""

import numpy as np
from sklearn.linear_model import LogisticRegression


def as_logistic(slopes: np.ndarray, offsets: np.ndarray, classes: np.ndarray) -> LogisticRegression:
    """``slopes`` is (classes, features) or, for two classes, may be their difference."""
    if len(slopes) == 2:
        slopes, offsets = np.diff(slopes, axis=0), np.diff(offsets)
    model = LogisticRegression()
    model.coef_, model.intercept_ = slopes, offsets
    model.classes_, model.n_features_in_ = classes, slopes.shape[1]
    return model
