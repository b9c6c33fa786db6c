"""Calibration of artefact repair: robust covariances of the baseline, and thresholds from them."""

import msgspec
import numpy as np

from rtmon.kernels import Flags
from rtmon.kernels.subspace import BROAD, CLEAN, COPIES, DETECTORS, FAST, SLOW
from rtmon.stream import Floats

# For the copies FAST, MIDDLE and SLOW in turn:
_FACTORS = np.array([3.0, 3.0, 2.0])  # times the largest eigenvalue that clean EEG gives
_FREEDOM = np.array([12.0, 5.0, 2.0])  # degrees of freedom of one segment of clean EEG
_FLOORS = np.array([5.0, 12.0, 25.0])  # µV rms; anything smaller is never an artefact
_CEILINGS = np.array([0.17, 0.25, 0.4])  # of `reject`, rms; anything larger always is

_KNOWN = np.array([1.0, 0.3, 0.2])  # of the threshold, in the direction of a known artefact
_MOST_KNOWN = 2
_LARGE = 5.0  # times the median segment's power, for a segment to show a known artefact
_ALIKE = 0.6  # the share of a segment's power in one direction, for it to count as that artefact

_FEWEST = 4  # segments
_OUTLIER = 2.5  # times the median segment's power
_RIDGE = 0.01  # of the typical channel's variance


class Calibration(msgspec.Struct, frozen=True):
    """What repair has learnt of a group of channels, as a baseline saves it."""

    channels: tuple[str, ...]
    covariances: tuple[tuple[tuple[float, ...], ...], ...]
    """What `robust_covariances` gives, in µV². A channel that was dead has zeros."""

    def __post_init__(self) -> None:
        size = len(self.channels)
        if np.shape(self.covariances) != (COPIES + 1, size, size):
            raise ValueError("the repair's covariances do not fit its channels")


def robust_covariances(segments: Floats, sound: Flags) -> Floats:
    """The mean covariances of the segments that are not outliers, then the recurring artefacts.

    ``segments`` is (segments, copies, m, m), and the result (copies + 1, m, m). ``sound``,
    (segments, m), says where a channel was free of faults. The channels that were most often faulty
    are left as zeros, until half of the segments are sound in all the others.
    """
    result, known = (
        np.zeros((COPIES + 1, *segments.shape[2:])),
        np.argsort(-sound.sum(axis=0), kind="stable"),
    )
    while known.size and sound[:, known].all(axis=1).sum() < max(_FEWEST, len(sound) / 2):
        known = known[:-1]
    if not known.size:
        return result
    known = np.sort(known)
    each = segments[sound[:, known].all(axis=1)][:, :, known[:, None], known]
    identity = np.eye(known.size)
    mean = np.median(np.einsum("skii->ski", each), axis=0)[:, :, None] * identity
    for _ in range(3):
        precision = np.linalg.inv(_regularised(mean))
        power = np.einsum("skij,kij->sk", each[:, :DETECTORS], precision[:DETECTORS])
        excess = (power / (np.median(power, axis=0) + 1e-12)).max(axis=1)
        kept = excess <= max(_OUTLIER, np.quantile(excess, 0.4))
        shrinkage = known.size / (known.size + 8 * kept.sum())
        mean = each[kept].mean(axis=0) * (1 - shrinkage * (1 - identity))
    artefacts = _recurring(each[:, SLOW], _regularised(mean)[SLOW])
    result[:, known[:, None], known] = [*mean, artefacts]
    return result


def _recurring(segments: Floats, clean: Floats) -> Floats:
    """The sum of a·aᵀ over the spatial patterns a of artefacts that recur, such as blinks."""
    colour = np.linalg.cholesky(clean + _FLOORS[SLOW] ** 2 / 25 * np.eye(len(clean)))
    whitener = np.linalg.inv(colour)
    white = whitener @ segments @ whitener.T
    power = np.einsum("sii->s", white)
    large = power > _LARGE * np.median(power) + 1
    white, patterns = white[large] / power[large, None, None], np.zeros_like(clean)
    for _ in range(_MOST_KNOWN):
        alike = np.ones(len(white), np.bool_)
        for _ in range(3):
            direction = np.linalg.eigh(white[alike].sum(axis=0))[1][:, -1]
            alike = white @ direction @ direction > _ALIKE
        if alike.sum() < 2:
            break
        pattern = colour @ direction
        patterns += np.outer(pattern, pattern) / (pattern @ pattern)
        white = white[~alike]
    return patterns


def _typical(covariances: Floats) -> Floats:
    """(copies, 1, 1): the median variance of the channels that have any."""
    variances = np.einsum("kii->ki", covariances)
    known = variances[:, variances[BROAD] > 0]
    return (np.median(known, axis=1) if known.size else np.ones(COPIES))[:, None, None] + 1e-6


def _regularised(covariances: Floats) -> Floats:
    return covariances + _RIDGE * _typical(covariances) * np.eye(covariances.shape[-1])


def repair_model(covariances: Floats, reject: float) -> Floats:
    """The ``model`` of `kernels.subspace`, from the result of `robust_covariances`.

    A threshold is a multiple of the largest eigenvalue that a segment of clean EEG has by chance
    (the Marchenko-Pastur edge), kept between a floor and a ceiling in µV. It is lower in the
    direction of a recurring artefact, so that the onset of a blink is caught.
    """
    size, recurring, covariances = covariances.shape[-1], covariances[COPIES], covariances[:COPIES]
    identity, unknown = np.eye(size), np.diag(np.diag(covariances[BROAD]) <= 0)
    factors = _FACTORS * (1 + np.sqrt(size / _FREEDOM)) ** 2
    ceilings = (_CEILINGS * reject) ** 2
    thresholds = [
        factors[k] * covariances[k] + _FLOORS[k] ** 2 * identity + ceilings[k] * unknown
        for k in range(DETECTORS)
    ]
    # Each band counts alike, or the estimate of a channel would suit the slow waves alone.
    relative = _regularised(covariances) / _typical(covariances)
    clean = relative[[FAST, SLOW, BROAD]].mean(axis=0) + unknown
    values, vectors = np.linalg.eigh(np.array([*thresholds, clean]))
    at_strongest = np.square(vectors[:CLEAN]).max(axis=1)
    values[:CLEAN] = np.minimum(values[:CLEAN], ceilings[:, None] / at_strongest)
    weights, patterns = np.linalg.eigh(recurring)
    known = patterns[:, weights > 1e-6]
    limits = (vectors * values[:, None]) @ vectors.swapaxes(1, 2)
    for limit, share in zip(limits, _KNOWN, strict=False):
        along = np.linalg.inv(known.T @ np.linalg.solve(limit, known))
        limit -= (1 - share) * known @ along @ known.T
    values, vectors = np.linalg.eigh(limits)
    powers = values.clip(1e-9)[:, None, None, :] ** np.array([0.5, -0.5, -1.0])[:, None, None]
    return np.ascontiguousarray((vectors[:, None] * powers) @ vectors[:, None].swapaxes(2, 3))
