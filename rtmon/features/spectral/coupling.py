"""Phase-amplitude (Canolty 2006) and phase-phase coupling between two bands of one channel."""

import cmath
import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from itertools import permutations

import numpy as np

from rtmon.features.base import Family, Feature, Parameter, WholeWindow, each_channel
from rtmon.kernels import Floats, Ints, coupling, runs
from rtmon.kernels.simd import LANES, tiles_for
from rtmon.kernels.zscores import FISHER, LOG
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window
from rtmon.settings import Band

_KINDS = {"pac": coupling.PAC, "npac": coupling.NPAC, "ppc": coupling.PPC}

PPC_RATIO = Parameter(
    "ppc_ratio",
    "1:1",
    lambda ratio: re.fullmatch(r"centres|[1-9][0-9]?:[1-9][0-9]?", ratio) is not None,
    "N:M, as in 5:1 for five fast cycles in each slow one, or centres",
)


def _butterworth(band: Band, rate: float) -> list[list[float]]:
    """A third-order band-pass, as three sections in the form that `coupling.zero_phase` takes."""
    low, high = (math.tan(math.pi * hertz / rate) for hertz in band)
    width, centre = high - low, low * high
    half = cmath.exp(2j * math.pi / 3) * width / 2
    poles = [half + sign * cmath.sqrt(half * half - centre) for sign in (1, -1)]
    # Each section is width·s / (s² + a·s + b), under the bilinear transform.
    analogue = [(width, centre), *((-2 * pole.real, abs(pole) ** 2) for pole in poles)]
    return [[term / (1 + a + b) for term in (width, 2 - 2 * b, a - 1 - b)] for a, b in analogue]


@lru_cache(maxsize=64)
def _sections(bands: tuple[Band, ...], rate: float) -> Floats:
    tiled = np.zeros((tiles_for(len(bands)), coupling.SECTIONS, 3, LANES))
    for i, band in enumerate(bands):
        tiled[i // LANES, :, :, i % LANES] = _butterworth(band, rate)
    return tiled


def _analytic(x: Floats, bands: tuple[Band, ...], rate: float) -> tuple[Floats, Floats]:
    """The real and imaginary parts, each (bands, samples)."""
    real = np.empty((len(bands), x.size))
    coupling.zero_phase(x, _sections(bands, rate), real)
    return real, coupling.quadrature(real)


def _multiples(ratio: str, slow: Band, fast: Band) -> tuple[int, ...]:
    if ratio == "centres":
        return round(sum(fast) / sum(slow)), 1
    return tuple(map(int, ratio.split(":")))


class Coupling(WholeWindow):
    """Cross-frequency coupling from zero-phase filtered windows."""

    def __init__(self, features: Sequence[Feature], context: Context) -> None:
        self._rate, ratio = context.rate, PPC_RATIO.of(context)
        rows: dict[int, list[tuple[int, ...]]] = {}
        bands: dict[int, dict[Band, int]] = {}
        for place, feature in enumerate(features):
            (channel,), kind = feature.channels, _KINDS[feature.family.name]
            pair = [context.bands[name] for name in feature.qualifier.split("-")]
            own = bands.setdefault(channel, {})
            numbers = [own.setdefault(band, len(own)) for band in pair]
            rows.setdefault(channel, []).append((place, kind, *numbers, *_multiples(ratio, *pair)))
        self._plans: list[tuple[int, tuple[Band, ...], Ints]] = [
            (channel, tuple(bands[channel]), np.array(rows[channel], np.int64)) for channel in rows
        ]

    def compute(self, window: Window, out: Floats) -> None:
        whole = np.asarray(window.clean.all(axis=1))
        for channel, bands, wanted in self._plans:
            x, clean = window.signal[channel], window.clean[channel]
            if not window.usable((channel,)):
                continue
            if whole[channel]:
                coupling.couple(*_analytic(x, bands, self._rate), wanted, out)
            elif clean.any():
                # A fault would ring in every band at once, which looks like coupling.
                parts = _analytic(runs.bridge(x, runs.clean_runs(clean, 0)), bands, self._rate)
                real, imaginary = (part.compress(clean, axis=1) for part in parts)
                coupling.couple(real, imaginary, wanted, out)


def _slow_and_fast(context: Context) -> Iterable[str]:
    rising = sorted(context.bands.items(), key=lambda item: item[1])
    pairs = permutations(rising, 2)
    return [f"{a}-{b}" for (a, slow), (b, fast) in pairs if slow[0] < fast[0] and slow[1] < fast[1]]


# The filters' padding is counted in samples, so the window's ends depend on the rate.
_family = partial(Family, computer=Coupling, qualifiers=_slow_and_fast, sites=each_channel)

FAMILIES = (
    _family("pac", transform=LOG, rate_bound=True),
    _family("npac", transform=FISHER, rate_bound=True),
    _family("ppc", transform=FISHER, rate_bound=True, parameters=(PPC_RATIO,)),
)
