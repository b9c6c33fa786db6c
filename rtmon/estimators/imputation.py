"""Conditional-mean imputation of a model's inputs. Training and live runs use the same code."""

from typing import Annotated

import msgspec
import numpy as np

from rtmon.stream import Floats

_STORED = "<f4"
_LOADINGS = 3  # the table's first column of them
_BATCH = 1024  # rows


class Imputation(msgspec.Struct, frozen=True):
    """A factor model of the inputs: a Gaussian whose covariance is low-rank plus diagonal."""

    factors: Annotated[int, msgspec.Meta(ge=1, le=64)]
    table: bytes
    """Little-endian float32 (features, 3 + factors).

    A row has the mean and the deviation and then, in deviations, the unique variance and loadings.
    """

    def __post_init__(self) -> None:
        columns = self.columns()
        if not (np.isfinite(columns).all() and (columns[1:_LOADINGS] > 0).all()):
            raise ValueError("the imputation's variances are not above 0")

    @classmethod
    def of(cls, mean: Floats, deviation: Floats, unique: Floats, loadings: Floats) -> "Imputation":
        table = np.column_stack([mean, deviation, unique, loadings])
        return cls(loadings.shape[1], table.astype(_STORED).tobytes())

    def columns(self) -> Floats:
        """The table as (3 + factors, features)."""
        table = np.frombuffer(self.table, _STORED).reshape(-1, _LOADINGS + self.factors)
        return table.T.astype(np.float64, order="C")


class Imputer:
    """Replaces each NaN by its expectation, given the rest of its row."""

    def __init__(self, imputation: Imputation) -> None:
        columns = imputation.columns()
        self._mean, self._deviation, unique = columns[:_LOADINGS]
        self._loadings, self._prior = columns[_LOADINGS:], np.eye(imputation.factors)
        self._weights = (self._loadings / unique).T
        # What knowing each feature adds to the precision of the factors.
        added = self._weights[:, :, None] * self._loadings.T[:, None, :]
        self._added = added.reshape(len(unique), -1)

    def fill(self, rows: np.ndarray) -> np.ndarray:
        """(rows, features) without NaN. ``rows`` itself is not changed."""
        partial = np.flatnonzero(np.isnan(rows).any(axis=1))
        filled = rows.copy() if partial.size else rows
        for first in range(0, partial.size, _BATCH):
            batch = partial[first : first + _BATCH]
            filled[batch] = self._expected(rows[batch])
        return filled

    def _expected(self, rows: np.ndarray) -> Floats:
        known = ~np.isnan(rows)
        scores = np.where(known, (rows - self._mean) / self._deviation, 0.0)
        precision = self._prior + (known.astype(float) @ self._added).reshape(
            -1, *self._prior.shape
        )
        factors = np.linalg.solve(precision, (scores @ self._weights)[:, :, None])[:, :, 0]
        return np.where(known, rows, self._mean + self._deviation * (factors @ self._loadings))
