"""Empirical mode decomposition (Huang et al. 1998).

Envelopes are PCHIP curves, and the ends are extended by similar segments (Baghdadi 2009).
"""

import numpy as np

from rtmon.kernels import Floats, Ints, inlined, kernel, summing
from rtmon.kernels.simd import LANES, fma, load, splat, store

SEGMENT = 100
"""Samples that are matched at each end, and added beyond it."""
SD = 0.05
"""Sifting stops once a sift removes less than this share of the energy, or after MAX_SIFTS."""
MAX_SIFTS = 50

_SPENT = 1e-5  # of the signal's energy: a residue with less, and 3 extrema or fewer, is the last
_ROUNDING = 1e-24  # of the signal's energy: a residue that varies by less is rounding error
_BEYOND = 2  # knots past each end: the first closes the envelope, and the second sets its slope

# Rows of `knots`: place, value, slope, and the next piece's chord and higher coefficients.
_AT, _VALUE, _SLOPE, _CHORD, _SQUARE, _CUBE = range(6)


@summing
def energy(x: Floats, level: float) -> float:
    """The sum of squares of ``x``, (samples,), about ``level``, in µV²."""
    total = 0.0
    for i in range(x.size):
        total += (x[i] - level) ** 2
    return total


@summing
def _level(x: Floats) -> float:
    total = 0.0
    for i in range(x.size):
        total += x[i]
    return total / x.size


@kernel
def most_similar(x: Floats, target: int, first: int, last: int, length: int) -> int:
    """Start of the segment of ``x``, (samples,), nearest by least squares to that at ``target``.

    Segments are ``length`` samples long, and start from ``first`` to ``last``. The search is exact.
    It tries 32 starts at a time, and abandons them once all are worse than the best so far.
    """
    best, where, sums = np.inf, first, np.empty(4 * LANES)
    start = first
    while start + sums.size <= last + 1:
        a = b = c = d = splat(0.0)
        hopeful, done = True, 0
        while hopeful and done < length:
            upto = min(length, 2 * done + 10)
            for k in range(done, upto):
                want, at = splat(x[target + k]), start + k
                p, q = load(x, at) - want, load(x, at + LANES) - want
                r, s = load(x, at + 2 * LANES) - want, load(x, at + 3 * LANES) - want
                a, b, c, d = fma(p, p, a), fma(q, q, b), fma(r, r, c), fma(s, s, d)
            store(sums, 0, a)
            store(sums, LANES, b)
            store(sums, 2 * LANES, c)
            store(sums, 3 * LANES, d)
            below = 0
            for lane in range(4 * LANES):
                below += sums[lane] < best
            hopeful, done = below > 0, upto
        if hopeful:
            for lane in range(sums.size):
                if sums[lane] < best:
                    best, where = sums[lane], start + lane
        start += sums.size
    for at in range(start, last + 1):
        total = 0.0
        for k in range(length):
            total += (x[at + k] - x[target + k]) ** 2
        if total < best:
            best, where = total, at
    return where


@kernel
def _extrema_with_plateaus(x: Floats, places: Ints) -> int:
    count = direction = moved = 0
    for i in range(1, x.size):
        step = (x[i] > x[i - 1]) - (x[i] < x[i - 1])
        if step != 0:
            if step == -direction:
                places[count] = (moved + i - 1) // 2
                count += 1
            direction, moved = step, i
    return count


@kernel
def _extrema(x: Floats, turns: np.ndarray, places: Ints) -> int:
    """List and count the alternating maxima and minima. ``turns`` is zeroed scratch bytes."""
    before, here, after = x[:-2], x[1:-1], x[2:]
    ties = 0
    for i in range(here.size):
        turns[i] = (here[i] > before[i]) != (after[i] > here[i])
        ties += (here[i] == before[i]) | (here[i] == after[i])
    if ties:
        return _extrema_with_plateaus(x, places)
    words, count = turns.view(np.uint64), np.uint64(0)
    for w in range(words.size):
        if words[w]:
            for i in range(8):
                places[count] = 8 * w + i + 1
                count += turns[np.uint64(8 * w + i)]
    return int(count)


@inlined
def _add_beyond(h: Floats, own: Ints, side: int, twin: int, reach: int, knots: Floats) -> None:
    """Add the knots past the first sample (``side`` -1) or the last (1).

    They are the extrema that come within ``reach`` after ``twin``, the sample that matches that
    end. If there are too few, they are the end's own extrema, mirrored.
    """
    end = 0 if side < 0 else h.size - 1
    slot = _BEYOND - 1 if side < 0 else _BEYOND + own.size
    j = np.searchsorted(own, twin + (side < 0)) - (side < 0)
    far = j + side * (_BEYOND - 1)
    outer = 0 if side < 0 else own.size - 1
    copied = min(j, far) >= 0 and max(j, far) < own.size and abs(own[far] - twin) <= reach
    for k in range(_BEYOND):
        if copied:
            source = own[j + side * k]
            place = end + source - twin
        else:
            source = own[outer - side * min(k, own.size - 1)]
            place = 2 * end - source + side * max(0, k + 1 - own.size)
        knots[_AT, slot + side * k], knots[_VALUE, slot + side * k] = place, h[source]


@kernel
def pchip(knots: Floats, count: int, n: int, out: Floats) -> None:
    """Monotone cubic interpolation (Fritsch and Butland 1984) at samples 0 to ``n``.

    ``knots``, (6, at least ``count``), has positions in row 0 and values in row 1; the rest is
    scratch. The second knot is at or before 0, and the last but one at or after n - 1. ``out`` is
    (n + LANES,), because whole vectors are written.
    """
    at, value, slope = knots[_AT], knots[_VALUE], knots[_SLOPE]
    chord, square, cube = knots[_CHORD], knots[_SQUARE], knots[_CUBE]
    for k in range(count - 1):
        chord[k] = (value[k + 1] - value[k]) / (at[k + 1] - at[k])
    for k in range(count - 2):
        left, right = at[k + 1] - at[k], at[k + 2] - at[k + 1]
        both = chord[k] * chord[k + 1]
        below = (2 * right + left) * chord[k + 1] + (right + 2 * left) * chord[k]
        slope[k + 1] = 3 * (left + right) * both / below if both > 0 else 0.0
    for k in range(count - 3):
        per = 1 / (at[k + 2] - at[k + 1])
        bend = slope[k + 1] + slope[k + 2] - 2 * chord[k + 1]
        square[k + 1] = (chord[k + 1] - slope[k + 1] - bend) * per
        cube[k + 1] = bend * per * per
    for lane in range(LANES):
        out[lane] = lane
    ramp = load(out, 0)
    for piece in range(1, count - 2):
        p = np.uint64(piece)
        i, end = max(int(at[p]), 0), min(int(at[piece + 1]) + 1, n)
        t = ramp + splat(i - at[p])
        c0, c1, c2, c3 = splat(value[p]), splat(slope[p]), splat(square[p]), splat(cube[p])
        while i < end:
            store(out, i, fma(fma(fma(c3, t, c2), t, c1), t, c0))
            i, t = i + LANES, t + splat(float(LANES))


@kernel
def _envelope(
    h: Floats, own: Ints, head: int, tail: int, reach: int, knots: Floats, out: Floats
) -> None:
    at, value = knots[_AT, _BEYOND:], knots[_VALUE, _BEYOND:]
    for k in range(own.size):
        at[k], value[k] = own[k], h[np.uint64(own[k])]
    _add_beyond(h, own, -1, head, reach, knots)
    _add_beyond(h, own, 1, tail, reach, knots)
    pchip(knots, own.size + 2 * _BEYOND, h.size, out)


@summing
def _take_mean(h: Floats, one: Floats, other: Floats, residue: Floats) -> float:
    """Move the envelopes' mean from ``h`` to ``residue``, and return its share of h's energy."""
    taken = had = 0.0
    for i in range(h.size):
        middle = 0.5 * (one[i] + other[i])
        taken += middle * middle
        had += h[i] * h[i]
        h[i] -= middle
        residue[i] += middle
    return taken / had


@kernel
def sift(residue: Floats, total: float, segment: int, h: Floats) -> int:
    """Sift the next IMF out of ``residue`` into ``h``, both (samples,), and count the sifts.

    The count is 0 if no IMF is left. ``total`` is the whole signal's energy in µV². ``segment`` is
    the number of samples matched at each end; with 0 the ends are mirrored.
    """
    n = residue.size
    if n < 4:
        return 0
    turns, places = np.zeros(n + -n % 8, np.uint8), np.empty(n + 8, np.int64)
    count = _extrema(residue, turns, places)
    if count < 2 or (count <= 3 and energy(residue, 0.0) < _SPENT * total):
        return 0
    if not energy(residue, _level(residue)) > _ROUNDING * total:
        return 0

    head, tail, reach = 0, n - 1, -1
    if segment > 0 and n >= 3 * segment:
        head = most_similar(residue, 0, segment, n - segment, segment)
        tail = most_similar(residue, n - segment, 0, n - 2 * segment, segment) + segment - 1
        reach = segment
    knots = np.empty((6, n // 2 + 2 * _BEYOND + 1))
    one, other = np.empty(n + LANES), np.empty(n + LANES)
    # The residue is built up from the means. Subtracting the IMF would leave rounding noise where
    # the envelopes are level, and the next IMF would take that for extrema.
    for i in range(n):
        h[i], residue[i] = residue[i], 0.0
    sifts = 0
    while count >= 2:
        _envelope(h, places[0:count:2], head, tail, reach, knots, one)
        _envelope(h, places[1:count:2], head, tail, reach, knots, other)
        sifts += 1
        if _take_mean(h, one, other, residue) < SD or sifts == MAX_SIFTS:
            break
        count = _extrema(h, turns, places)
    return sifts
