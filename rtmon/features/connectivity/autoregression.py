"""One multivariate autoregressive (MVAR) model: its fit, its checks and its directed spectra."""

import math
from functools import cached_property, lru_cache

import numpy as np

from rtmon.kernels import Flags, Floats, Ints, mvar
from rtmon.kernels.simd import LANES, tiles_for

ROWS_PER_WEIGHT = 2
"""With fewer predicted samples than this for each of a channel's coefficients, there is no fit."""

_QUICK, _THOROUGH = 1 << 9, 1 << 15  # samples of free response
_SIMULATED, _RUN_IN = 8192, 1024  # samples
_CHECKED_LAGS = 20  # or twice the order


class NoFitError(Exception):
    """A failed MVAR fit. Its text is the reason for the nulls."""


def _spans(clean: Flags, lags: int) -> Ints:
    """The segments of clean samples that have ``lags`` clean ones before them."""
    edges = np.flatnonzero(np.diff(clean, prepend=False, append=False)).reshape(-1, 2)
    edges[:, 0] += lags
    return edges[edges[:, 0] < edges[:, 1]].astype(np.int64)


@lru_cache(maxsize=8)
def _noise(samples: int, channels: int) -> Floats:
    """Seeded white noise, so that a window always gives the same values."""
    return _series(np.random.default_rng(0).standard_normal((channels, samples)))


def _zeros(*shape: int) -> Floats:
    return mvar.aligned(math.prod(shape)).reshape(shape)


def _series(signal: Floats) -> Floats:
    x = _zeros(signal.shape[1], tiles_for(len(signal)) * LANES)
    x[:, : len(signal)] = signal.T
    return x


class Autoregression:
    """Least-squares MVAR fit to ``signal``, (channels, samples), where ``clean``; no intercept.

    ``ridge`` is the share of each regressor's sum of squares that is added to it. With ``select``,
    ``aic`` or ``bic``, ``order`` is the highest to try; one factorisation serves for them all.
    Spectra are (frequencies, receivers, senders).
    """

    def __init__(
        self, signal: Floats, clean: Flags, *, order: int, ridge: float = 0.0, select: str = "none"
    ) -> None:
        self._channels = m = len(signal)
        self._clean, spans = clean, _spans(clean, order)
        self._rows = rows = int(np.diff(spans).sum())
        if rows < ROWS_PER_WEIGHT * m * order:
            raise NoFitError("underdetermined")
        self._x = x = _series(signal)
        last = m * order
        matrix = _zeros(last + m, tiles_for(last + m) * LANES + mvar.CHUNK)
        mvar.normal_matrix(x, m, spans, mvar.lag_products(x, m, spans, order), matrix)
        squares, penalty = matrix[last:, last : last + m], ridge * matrix.diagonal()
        matrix[np.diag_indices(last)] += penalty[:last]
        if not mvar.factor(matrix, last):
            raise NoFitError("singular")

        explained = matrix[:last, last : last + m]
        if select != "none":
            by_lag = explained.reshape(order, m, m)
            left = squares - np.einsum("kri,krj->kij", by_lag, by_lag).cumsum(axis=0)
            cost = (2.0 if select == "aic" else math.log(rows)) * m * m / rows
            fits = np.linalg.slogdet(left + np.diag(penalty[last:]))[1]
            order = 1 + int(np.argmin(fits + cost * np.arange(order)))
        self.order = order
        self._parts = squares, explained[: m * order], penalty[: m * order]
        self._weights = _zeros(order, x.shape[1], x.shape[1])
        mvar.back_substitute(matrix, m, self._weights)

    @property
    def coefficients(self) -> Floats:
        """The coefficients, (lags, receivers, senders)."""
        return self._weights[:, : self._channels, : self._channels].transpose(0, 2, 1)

    @cached_property
    def covariance(self) -> Floats:
        """The residuals' covariance, (channels, channels)."""
        squares, explained, penalty = self._parts
        weights = self.coefficients.transpose(0, 2, 1).reshape(explained.shape)
        taken = np.vstack([explained, np.sqrt(penalty)[:, None] * weights])
        return (squares - np.einsum("ri,rj->ij", taken, taken)) / self._rows

    def stability(self, *, sign_only: bool = False) -> float:
        """The log of the largest root's modulus: below 0 for a stable model."""
        start, least = _noise(self.order, self._channels), _QUICK if sign_only else _THOROUGH
        return mvar.growth(self._weights, self._channels, start, least, _THOROUGH)

    def _correlations(self, x: Floats, spans: Ints) -> Floats:
        """Cross-correlations, (lags from 0, channels, channels)."""
        m = self._channels
        products = mvar.lag_products(x, m, spans, self._lags)[:, :m, :m]
        sizes = np.sqrt(products[0].diagonal())
        return products / np.outer(sizes, sizes)

    @property
    def _lags(self) -> int:
        return max(_CHECKED_LAGS, 2 * self.order)

    def whiteness(self) -> float:
        """The share of the residuals' lagged correlations within white noise's 95% bounds."""
        spans, errors = _spans(self._clean, self.order + self._lags), -self._x
        if not len(spans):
            return math.nan
        mvar.add_prediction(self._weights, self._channels, self._x, errors)
        bound = 1.96 / math.sqrt(np.diff(spans).sum())
        return float(np.mean(np.abs(self._correlations(errors, spans)[1:]) < bound))

    def consistency(self) -> float:
        """The percentage of the window's correlations that a run of the model reproduces."""
        m, spans = self._channels, _spans(self._clean, self._lags)
        if not len(spans):
            return math.nan
        variances, axes = np.linalg.eigh(self.covariance)
        root = np.einsum("ik,k,jk->ij", axes, np.sqrt(variances.clip(0)), axes)
        run = _series(np.einsum("ij,tj->it", root, _noise(_SIMULATED, m)[:, :m]))
        mvar.add_prediction(self._weights, m, run, run)
        made = self._correlations(run, np.array([[_RUN_IN, _SIMULATED]], np.int64))
        real = self._correlations(self._x, spans)
        return 100 * (1 - math.sqrt(np.square(made - real).sum() / np.square(real).sum()))

    def spectra(self, cycles: Floats) -> "Spectra":
        """The model's spectra at the frequencies ``cycles``, in cycles a sample."""
        return Spectra(self, mvar.spectrum(self._weights, self._channels, cycles))


def _squared(z: np.ndarray) -> Floats:
    return z.real**2 + z.imag**2


class Spectra:
    """A model's directed measures, each (frequencies, receivers, senders)."""

    def __init__(self, model: Autoregression, filters: np.ndarray) -> None:
        self._model, self._filters = model, filters

    @cached_property
    def _transfer(self) -> np.ndarray:
        return np.linalg.inv(self._filters)

    def pdc(self) -> Floats:
        """Partial directed coherence (Baccalá and Sameshima 2001), normalised over receivers."""
        power = _squared(self._filters)
        return np.sqrt(power / power.sum(axis=1, keepdims=True))

    def dtf(self) -> Floats:
        """Directed transfer function (Kamiński and Blinowska 1991), normalised over senders."""
        power = _squared(self._transfer)
        return np.sqrt(power / power.sum(axis=2, keepdims=True))

    def granger(self) -> Floats:
        """Spectral Granger causality (Geweke 1982): −ln(1 − P/S), where S is the receiver's power.

        P is the part of it that the sender's innovation explains, once what that shares with the
        receiver's is taken out. As a projection it cannot exceed S, whatever the noise's rank.
        """
        noise, transfer = self._model.covariance, self._transfer
        cross = np.einsum("fik,kj->fij", transfer, noise)
        power = np.einsum("fik,fik->fi", cross, transfer.conj()).real[:, :, None]
        variances = noise.diagonal()
        shared = noise / variances[:, None]
        own = variances - shared * noise
        own[own < 1e-9 * variances] = np.inf  # a copy of the receiver tells nothing new
        caused = _squared(cross - np.einsum("fii->fi", cross)[:, :, None] * shared) / own
        return -np.log1p(-np.minimum(caused / power, 1 - 1e-12))
