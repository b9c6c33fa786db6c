"""Artefact repair of one block of a group of ``m`` channels: its filters and its reconstruction.

It is a form of artefact subspace reconstruction (ASR) that needs no later samples. Between these
two kernels come those of `subspace`. The layouts of the arrays are given with their constants.
``lanes`` is ``m`` rounded up to whole SIMD vectors.
"""

import math

from rtmon.kernels import Floats, Ints, kernel, summing
from rtmon.kernels.cleaning import TINY
from rtmon.kernels.simd import LANES, fma, load, splat, store
from rtmon.kernels.subspace import BROAD, DETECTORS, FAST, MIDDLE, SLOW

# `stages` is (STAGES, rows, lanes): the block as it came, and then after each biquad. Stage k + 1
# is stage `SOURCES[k]` through row k of `sos`. INPUT is pre-emphasised, HIGH lacks slow waves, and
# JUDGED any interference.
RAW, INPUT, HIGH, JUDGED, STAGES = 0, 1, 2, 4, 12
SOURCES = (RAW, INPUT, INPUT, 3, JUDGED, JUDGED, 6, JUDGED, 8, 9, 9)
_COPIES = ((BROAD, 5), (FAST, 7), (MIDDLE, 10), (SLOW, 11))

# Entries of `rules`. `preprocessing.repair` gives their values and meanings.
PEAK, MOST_LOSS, DECAY, LEAST_OWN, STRAIN_TIME, STRAINED, RECOVERED, HUGE = range(8)
RULES = HUGE + DETECTORS

# Rows of `memory`, (MEMORY, m): the last sample in, high-passed and out, then the change in µV rms
# that is too small to make, then the two states of the de-emphasis.
LAST_IN, LAST_HIGH, LAST_OUT, NEGLIGIBLE, UNDOING = range(5)
MEMORY = UNDOING + 2

# Rows of `marks`, (MARKS, width). The first three are 1 or 0 for the latest block: it is good for
# every band; good for all but the slow bands; changed. STRAIN is the recent share of the time for
# which the channel was huge, or replaced by its neighbours. LOOSE is 1 while that means no contact.
KEPT_SLOW, KEPT, CHANGED, STRAIN, LOOSE = range(5)
MARKS = 5

_TAIL = 0.01  # of a negligible change


@kernel
def filter_copies(
    signal: Floats,
    n: int,
    passed: Floats,
    members: Ints,
    sos: Floats,
    state: Floats,
    stages: Floats,
    recent: Floats,
    at: int,
    patterns: Floats,
) -> int:
    """Filter ``n`` samples of the channels ``members``, (m,), of the tiled ``signal``.

    ``sos`` has rows of (b0, b1, b2, a1, a2), and ``state`` is (sections, 2, lanes). The copies go
    into the rings ``recent``, (COPIES, samples, lanes), at the index ``at``. A channel with 0 in
    ``passed``, (width,), is missing: it gets a row of ``patterns``, (m, m). Returns their number.
    """
    m, missing = members.size, 0
    for i in range(m):
        tile, lane, gate = members[i] // LANES, members[i] % LANES, passed[members[i]]
        for t in range(n):
            stages[RAW, t, i] = signal[tile, t, lane] * gate
        if not gate:
            for j in range(m):
                patterns[missing, j] = 1.0 if i == j else 0.0
            missing += 1
    (_, rows, lanes), span = stages.shape, recent.shape[1]
    for row in range(len(sos)):
        b0, b1, b2 = splat(sos[row, 0]), splat(sos[row, 1]), splat(sos[row, 2])
        a1, a2 = splat(-sos[row, 3]), splat(-sos[row, 4])
        source, target = SOURCES[row] * rows * lanes, (row + 1) * rows * lanes
        for t in range(n):
            for lane in range(0, lanes, LANES):
                first, second = 2 * row * lanes + lane, (2 * row + 1) * lanes + lane
                x = load(stages, source + t * lanes + lane) + splat(TINY)
                y = fma(b0, x, load(state, first))
                store(stages, target + t * lanes + lane, y)
                store(state, first, fma(a1, y, fma(b1, x, load(state, second))))
                store(state, second, fma(a2, y, b2 * x))
    for copy, stage in _COPIES:
        for t in range(n):
            to = copy * span + at + t - (span if at + t >= span else 0)
            for lane in range(0, lanes, LANES):
                store(recent, to * lanes + lane, load(stages, (stage * rows + t) * lanes + lane))
    return missing


@summing
def reconstruct(
    stages: Floats,
    n: int,
    passed: Floats,
    members: Ints,
    rules: Floats,
    power: Floats,
    artefacts: int,
    mixing: Floats,
    loss: Floats,
    memory: Floats,
    marks: Floats,
    out: Floats,
) -> None:
    """Write ``n`` repaired samples into the tiled ``out``, in µV, and set ``marks``.

    ``power``, ``mixing`` and ``loss`` come from `subspace`; with 0 ``artefacts``, ``mixing`` is the
    identity. The step between two blocks' reconstructions fades away, so there is no click. A
    channel that is still beyond PEAK is lost, and fades to zero. One that would hardly change is
    left exactly as it is.
    """
    m = members.size
    for i in range(m):
        channel = members[i]
        tile, lane = channel // LANES, channel % LANES
        step, change, peak, raw_peak = memory[LAST_OUT, i], 0.0, 0.0, 0.0
        for j in range(m):
            high = memory[LAST_HIGH, j]
            step -= mixing[0, i, j] * (memory[LAST_IN, j] - high) + mixing[1, i, j] * high
        for t in range(n):
            step *= rules[DECAY]
            y = step if artefacts else step + stages[INPUT, t, i]
            for j in range(m if artefacts else 0):
                high = stages[HIGH, t, j]
                y += mixing[0, i, j] * (stages[INPUT, t, j] - high) + mixing[1, i, j] * high
            out[tile, t, lane] = y
            y -= stages[INPUT, t, i]
            change += y * y
            peak = max(peak, abs(y + stages[JUDGED, t, i]))
            raw_peak = max(raw_peak, abs(stages[JUDGED, t, i]))
        changed = change > n * memory[NEGLIGIBLE, i] * memory[NEGLIGIBLE, i] and passed[channel] > 0
        lost, step = (peak if changed else raw_peak) > rules[PEAK], memory[LAST_OUT, i]
        for t in range(n if lost or not changed else 0):
            step *= rules[DECAY]
            out[tile, t, lane] = step + TINY if lost else stages[INPUT, t, i]
        memory[LAST_OUT, i] = out[tile, n - 1, lane]
        marks[CHANGED, channel] = changed or lost
        marks[KEPT_SLOW, channel] = not (lost or (changed and loss[0, i] > rules[MOST_LOSS]))
        marks[KEPT, channel] = not (lost or (changed and loss[1, i] > rules[MOST_LOSS]))

        strained = changed and mixing[1, i, i] < rules[LEAST_OWN]
        for copy in range(DETECTORS):
            strained = strained or power[copy, i, i] > rules[HUGE + copy]
        share = 1.0 - math.exp(-n / rules[STRAIN_TIME])
        marks[STRAIN, channel] += share * ((1.0 if strained else TINY) - marks[STRAIN, channel])
        limit = rules[RECOVERED] if marks[LOOSE, channel] else rules[STRAINED]
        marks[LOOSE, channel] = marks[STRAIN, channel] > limit
    for i in range(m):
        memory[LAST_IN, i], memory[LAST_HIGH, i] = stages[INPUT, n - 1, i], stages[HIGH, n - 1, i]


@kernel
def de_emphasise(
    stages: Floats, n: int, members: Ints, sos: Floats, memory: Floats, marks: Floats, out: Floats
) -> None:
    """Turn `reconstruct`'s ``out`` into the raw block plus its de-emphasised correction.

    Row 0 of ``sos`` is the emphasis. A correction's tail counts as CHANGED too.
    """
    b0, b1, b2, a1, a2 = sos[0, 0], sos[0, 1], sos[0, 2], sos[0, 3], sos[0, 4]
    for i in range(members.size):
        tile, lane = members[i] // LANES, members[i] % LANES
        first, second, largest = memory[UNDOING, i], memory[UNDOING + 1, i], 0.0
        for t in range(n):
            change = out[tile, t, lane] - stages[INPUT, t, i]
            y = (change + first) / b0
            first, second = a1 * change - b1 * y + second, a2 * change - b2 * y
            out[tile, t, lane] = stages[RAW, t, i] + y
            largest = max(largest, abs(y))
        if largest > memory[NEGLIGIBLE, i]:
            marks[CHANGED, members[i]] = 1.0
        over = largest < _TAIL * memory[NEGLIGIBLE, i]
        memory[UNDOING, i], memory[UNDOING + 1, i] = (0.0, 0.0) if over else (first, second)
