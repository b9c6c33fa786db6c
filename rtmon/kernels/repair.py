"""Artefact repair by subspace reconstruction, for one block of a group of ``m`` channels.

It is a form of artefact subspace reconstruction (ASR) that needs no later samples. The layouts of
``rules``, ``sos``, ``model``, ``memory`` and ``marks`` are given with their constants.
"""

import math

import numpy as np

from rtmon.kernels import Flags, Floats, Ints, kernel, subspace, summing
from rtmon.kernels.cleaning import TINY
from rtmon.kernels.simd import LANES

# The filtered copies in `recent`, (COPIES, m, samples). Artefacts are detected on the first three:
# FAST is above the EEG's rhythms, SLOW lacks theta and alpha, and MIDDLE lacks slow waves too.
# BROAD lacks only the slow waves.
FAST, MIDDLE, SLOW, BROAD = range(4)
COPIES, DETECTORS = 4, 3

# Rows of `sos`, each (b0, b1, b2, a1, a2). `state` is (SECTIONS, 2, m).
SPLIT, LOW_PASS, TO_BROAD, TO_FAST, BAND_STOP, TO_MIDDLE, SECTIONS = 0, 1, 3, 4, 6, 8, 9

# `model` is (DETECTORS + 1, 3, m, m): each detector's threshold covariance, then the covariance of
# clean EEG. Each is given as its square root, the inverse of that, and its inverse.
ROOT, WHITENER, INVERSE = range(3)
CLEAN = DETECTORS

# Entries of `rules`. `preprocessing.repair` gives their values and meanings.
PEAK, LEAK, SPREAD, MOST_LOSS, DECAY = range(5)
LEAST_OWN, STRAIN_TIME, STRAINED, RECOVERED, HUGE = range(5, 10)
RULES = HUGE + DETECTORS

# Rows of `memory`, (MEMORY, m): the last sample in, high-passed and out, then the change in µV rms
# that is too small to make.
LAST_IN, LAST_HIGH, LAST_OUT, NEGLIGIBLE = range(4)
MEMORY = 4

# Rows of `marks`, (MARKS, width). The first three are 1 or 0 for the latest block: it is good for
# every band; good for all but the slow bands; changed. STRAIN is the recent share of the time for
# which the channel was huge, or replaced by its neighbours. LOOSE is 1 while that means no contact.
KEPT_SLOW, KEPT, CHANGED, STRAIN, LOOSE = range(5)
MARKS = 5


@summing
def _filtered(x: Floats, sos: Floats, state: Floats, first: int, count: int) -> Floats:
    """``x``, (samples, m), through ``count`` biquads from the row ``first``."""
    y = x.copy()
    for row in range(first, first + count):
        b0, b1, b2, a1, a2 = sos[row, 0], sos[row, 1], sos[row, 2], sos[row, 3], sos[row, 4]
        for t in range(y.shape[0]):
            for i in range(y.shape[1]):
                value = y[t, i] + TINY
                y[t, i] = out = b0 * value + state[row, 0, i]
                state[row, 0, i] = b1 * value - a1 * out + state[row, 1, i]
                state[row, 1, i] = b2 * value - a2 * out
    return y


@kernel
def _append(ring: Floats, at: int, x: Floats) -> None:
    for t in range(len(x)):
        for i in range(x.shape[1]):
            ring[i, (at + t) % ring.shape[1]] = x[t, i]


@kernel
def _take_out(pattern: Floats, model: Floats, excess: Floats, bases: Floats, ranks: Ints) -> None:
    """Project ``pattern`` out of each detector's ``excess``, and add it to each one's basis."""
    for copy in range(DETECTORS):
        if ranks[copy] < len(pattern):
            white = subspace.apply(model[copy, WHITENER], pattern)
            subspace.orthonormalise(white, bases[copy], ranks[copy])
            subspace.deflate(excess[copy], bases[copy, ranks[copy]])
            ranks[copy] += 1


@kernel
def _find_artefacts(
    power: Floats, model: Floats, rules: Floats, patterns: Floats, broadband: Flags, count: int
) -> int:
    """Add the artefacts' spatial patterns to the ``count`` rows of ``patterns``, (m, m).

    ``power`` is (COPIES, m, m). The artefact that stands out most is taken first, from the copy
    that shows it best. ``broadband``, (m,), says which are more than slow waves. Returns the rows.
    """
    m, largest = len(patterns), 0.0
    for copy in range(DETECTORS):
        largest = max(largest, subspace.inner(power[copy], model[copy, INVERSE]))
    if largest <= 1.0:
        return count
    excess, bases = np.empty((DETECTORS, m, m)), np.empty((DETECTORS, m, m))
    ranks = np.zeros(DETECTORS, np.int64)
    for copy in range(DETECTORS):
        excess[copy] = subspace.sandwich(model[copy, WHITENER], power[copy])
    for k in range(count):
        _take_out(patterns[k], model, excess, bases, ranks)
    while count < m:
        best, size, direction = -1, 1.0, np.empty(m)
        for copy in range(DETECTORS):
            if ranks[copy] < m and subspace.trace(excess[copy]) > size:
                value, vector = subspace.leading(excess[copy])
                if value > size:
                    best, size, direction = copy, value, vector
        if best < 0:
            break
        # A strong rhythm leaks through the filters, but is far larger in BROAD.
        weights = subspace.apply(model[best, WHITENER], direction)
        if size < rules[LEAK] * subspace.inner(weights, subspace.apply(power[BROAD], weights)):
            subspace.orthonormalise(direction, bases[best], ranks[best])
            subspace.deflate(excess[best], direction)
            ranks[best] += 1
            continue
        patterns[count] = subspace.apply(model[best, ROOT], direction)
        before = subspace.trace(excess[FAST]) + subspace.trace(excess[MIDDLE])
        _take_out(patterns[count], model, excess, bases, ranks)
        removed = before - subspace.trace(excess[FAST]) - subspace.trace(excess[MIDDLE])
        broadband[count] = best != SLOW or removed > rules[SPREAD]
        count += 1
    return count


@summing
def _remove(
    clean: Floats, pattern: Floats, basis: Floats, rank: int, mixing: Floats, loss: Floats
) -> None:
    """Replace ``pattern``, (m,), by its linear estimate from the rest, after ``rank`` others.

    ``mixing``, (m, m), maps channels to repaired channels. ``loss``, (m,), is the share of each
    channel's clean variance that it does not recover. Both are updated in place, as is ``basis``.
    """
    subspace.orthonormalise(subspace.apply(clean[WHITENER], pattern), basis, rank)
    removed = subspace.apply(clean[ROOT], basis[rank])
    weights = subspace.apply(clean[WHITENER], basis[rank])
    for i in range(len(loss)):
        loss[i] += removed[i] ** 2 / subspace.inner(clean[ROOT, i], clean[ROOT, i])
        for j in range(len(loss)):
            mixing[i, j] -= removed[i] * weights[j]


@summing
def _reconstruct(
    x: Floats,
    high: Floats,
    slow_row: Floats,
    high_row: Floats,
    memory: Floats,
    i: int,
    decay: float,
) -> Floats:
    """Channel ``i``: ``slow_row`` of the slow waves, plus ``high_row`` of the rest.

    The step between two blocks' reconstructions fades by ``decay`` a sample, so there is no click.
    """
    step, y = memory[LAST_OUT, i], np.empty(len(x))
    for j in range(slow_row.size):
        step -= (
            slow_row[j] * memory[LAST_IN, j] + (high_row[j] - slow_row[j]) * memory[LAST_HIGH, j]
        )
    for t in range(len(x)):
        step *= decay
        total = step
        for j in range(slow_row.size):
            total += slow_row[j] * x[t, j] + (high_row[j] - slow_row[j]) * high[t, j]
        y[t] = total
    return y


@kernel
def repair_block(
    signal: Floats,
    n: int,
    passed: Floats,
    members: Ints,
    rules: Floats,
    sos: Floats,
    state: Floats,
    recent: Floats,
    at: int,
    model: Floats,
    memory: Floats,
    marks: Floats,
    out: Floats,
) -> None:
    """Repair ``n`` samples of the channels ``members``, (m,), from ``signal`` into ``out``.

    Both are tiled, in µV. A channel with 0 in ``passed``, (width,), is neither used nor repaired.
    The block goes into ``recent`` at the index ``at``.
    """
    m = members.size
    x, patterns, missing = np.zeros((n, m)), np.zeros((m, m)), 0
    for i in range(m):
        if passed[members[i]]:
            for t in range(n):
                x[t, i] = signal[members[i] // LANES, t, members[i] % LANES]
        else:
            patterns[missing, i] = 1.0
            missing += 1
    high, judged = _filtered(x, sos, state, SPLIT, 1), _filtered(x, sos, state, LOW_PASS, 2)
    slow = _filtered(judged, sos, state, BAND_STOP, 2)
    _append(recent[SLOW], at, slow)
    _append(recent[MIDDLE], at, _filtered(slow, sos, state, TO_MIDDLE, 1))
    _append(recent[FAST], at, _filtered(judged, sos, state, TO_FAST, 2))
    _append(recent[BROAD], at, _filtered(judged, sos, state, TO_BROAD, 1))

    power, broadband = np.empty((COPIES, m, m)), np.ones(m, np.bool_)
    for copy in range(COPIES):
        subspace.covariance(recent[copy], (at + n) % recent.shape[2], power[copy])
    count = _find_artefacts(power, model, rules, patterns, broadband, missing)
    basis, mixings, losses, rank = np.empty((m, m)), np.zeros((2, m, m)), np.zeros((2, m)), 0
    mixing, high_mixing, loss, high_loss = mixings[0], mixings[1], losses[0], losses[1]
    for i in range(m):
        mixing[i, i] = 1.0
    for wanted in (True, False):
        high_mixing[:], high_loss[:] = mixing, loss
        for k in range(count if count > missing else 0):
            if broadband[k] == wanted:
                _remove(model[CLEAN], patterns[k], basis, rank, mixing, loss)
                rank += 1

    for i in range(m):
        channel, change, peak, raw_peak = members[i], 0.0, 0.0, 0.0
        y = _reconstruct(x, high, mixing[i], high_mixing[i], memory, i, rules[DECAY])
        for t in range(n):
            change += (y[t] - x[t, i]) ** 2
            peak = max(peak, abs(y[t] - x[t, i] + judged[t, i]))
            raw_peak = max(raw_peak, abs(judged[t, i]))
        changed = change > n * memory[NEGLIGIBLE, i] ** 2 and passed[channel] > 0
        lost = (peak if changed else raw_peak) > rules[PEAK]
        if lost:
            y = _reconstruct(x, high, np.zeros(m), np.zeros(m), memory, i, rules[DECAY])
        elif not changed:
            y[:] = x[:, i]
        for t in range(n):
            out[channel // LANES, t, channel % LANES] = y[t]
        memory[LAST_OUT, i] = y[n - 1]
        marks[CHANGED, channel] = changed or lost
        marks[KEPT, channel] = not (lost or (changed and high_loss[i] > rules[MOST_LOSS]))
        marks[KEPT_SLOW, channel] = not (lost or (changed and loss[i] > rules[MOST_LOSS]))
        replaced = changed and high_mixing[i, i] < rules[LEAST_OWN]
        huge = False
        for copy in range(DETECTORS):
            huge |= power[copy, i, i] > rules[HUGE + copy]
        share = 1.0 - math.exp(-n / rules[STRAIN_TIME])
        marks[STRAIN, channel] += share * ((replaced or huge) - marks[STRAIN, channel])
        limit = rules[RECOVERED] if marks[LOOSE, channel] else rules[STRAINED]
        marks[LOOSE, channel] = marks[STRAIN, channel] > limit
    memory[LAST_IN], memory[LAST_HIGH] = x[n - 1], high[n - 1]
