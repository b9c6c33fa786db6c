"""Independent component analysis (ICA) of a baseline, with the sources sorted by entropy."""

import warnings

import numpy as np
from msgspec.structs import replace

from rtmon.preprocessing.context import Context
from rtmon.preprocessing.segment import clean_segment
from rtmon.settings import Sources
from rtmon.stream import Floats

SHORTEST = 10.0
"""Seconds of baseline."""

_CLEAN_SHARE = 1 / 3  # of the baseline, in all the channels that take part
_SAMPLES_PER_WEIGHT = 3
_MOST_SAMPLES = 30_000
_RANK_FLOOR = 1e-6  # of the median component's variance
_EDGES = np.linspace(-8, 8, 129)  # standard deviations


def _unmix(white: Floats, method: str) -> Floats:
    """The (sources, components) matrix for whitened (samples, components)."""
    if white.shape[1] == 1:
        return np.eye(1)
    if method == "infomax":
        from mne import use_log_level
        from mne.preprocessing import infomax

        # Judging the sources' kurtosis at every block would take most of the time.
        with use_log_level("error"):
            return infomax(white, extended=True, ext_blocks=32, random_state=0)
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        # Sources that are nearly Gaussian have no best rotation. Any fixed one serves for them.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return FastICA(whiten=False, max_iter=300, random_state=0).fit(white).components_


def entropy(source: Floats) -> float:
    """Shannon entropy, in nats, of the histogram of a source at unit variance."""
    counts, _ = np.histogram((source / source.std()).clip(_EDGES[0], _EDGES[-1]), _EDGES)
    shares = counts[counts > 0] / len(source)
    return float(-(shares * np.log(shares)).sum())


def _decompose(samples: Floats, method: str, order: str) -> tuple[Floats, Floats]:
    """Unmixing rows and patterns, each (sources, channels), as many as the rank allows."""
    samples = samples - samples.mean(axis=0)
    covariance = samples.T @ samples / len(samples)
    variances, axes = np.linalg.eigh(covariance)
    real = variances > max(_RANK_FLOOR * np.median(variances), 1e-12 * variances[-1])
    whitening = (axes[:, real] / np.sqrt(variances[real])).T
    unmixing = _unmix(samples @ whitening.T, method) @ whitening
    patterns = np.linalg.solve(unmixing @ covariance @ unmixing.T, unmixing @ covariance)
    # Each source is scaled to the µV that it gives at its strongest channel, which fixes its sign.
    peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
    entropies = np.array([entropy(source) for source in unmixing @ samples.T])
    ranking = np.argsort(entropies if order == "rising" else -entropies, kind="stable")
    return (unmixing * peaks)[ranking], (patterns / peaks)[ranking]


def fit_sources(context: Context, raw: Floats) -> Sources | None:
    """The context's sources, fitted to the clean part of ``raw``; None if that is too little.

    The least clean channels are given no weight, up to half of them, until enough is left.
    """
    sources = context.effective.sources
    assert sources is not None and sources.keep is not None
    window = clean_segment(context, raw)
    rows = context.require_channels(list(sources.channels), "The ICA")
    signal, clean = window.signal[rows], window.clean[rows]
    cleanest = np.argsort(-clean.sum(axis=1), kind="stable")
    for count in range(len(rows), (len(rows) - 1) // 2, -1):
        good = np.sort(cleanest[:count])
        times = np.flatnonzero(clean[good].all(axis=0))
        if len(times) >= max(
            _CLEAN_SHARE * len(raw), min(_SAMPLES_PER_WEIGHT * count**2, len(raw) / 2)
        ):
            break
    else:
        return None
    times = times[:: -(-len(times) // _MOST_SAMPLES)]
    found = _decompose(signal[good][:, times].T, sources.method, sources.order)
    unmixing, patterns = np.zeros((2, len(found[0]), len(rows)))
    unmixing[:, good], patterns[:, good] = found
    kept = slice(sources.keep[0] - 1, sources.keep[1])
    if not len(unmixing[kept]):
        return None
    return replace(sources, unmixing=_rows(unmixing[kept]), patterns=_rows(patterns[kept]))


def warm_up(context: Context) -> Sources:
    """Load the library that the fit needs, and return an identity unmixing."""
    sources = context.effective.sources
    assert sources is not None
    _unmix(np.random.default_rng(0).uniform(-1.7, 1.7, (200, 2)), sources.method)
    return replace(sources, unmixing=_rows(np.eye(len(context.channels), len(sources.channels))))


def _rows(matrix: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))
