"""Signal quality: each channel's state in a block and in a window.

``track``, (TRACKED, width), comes from `cleaning.filter_block`. ``reference`` lists the reference
channels. The layouts of ``rules``, ``history`` and ``gates`` are given with their constants.
"""

import numpy as np
from numpy.typing import NDArray

from rtmon.kernels import Floats, Ints, helper, kernel
from rtmon.kernels import cleaning as c
from rtmon.kernels.simd import LANES

STATES = (
    *("ok", "line", "repaired"),
    *("excluded", "warm-up", "gap", "railed", "flat", "noisy", "artefact", "reference"),
)
OK, LINE, REPAIRED = range(3)
EXCLUDED, WARM_UP, GAP, RAILED, FLAT, NOISY, ARTEFACT, REFERENCE = range(3, len(STATES))
# Two more states, for ICA sources: not fitted yet, or beyond the rank of the data.
UNFITTED, BEYOND_RANK = range(len(STATES), len(STATES) + 2)
REASONS = (*STATES, "baseline", "rank")
USABLE = REPAIRED
"""The highest state in which a channel's features still have values."""
USABLE_STATES = STATES[: USABLE + 1]

# Entries of `rules`. Runs and times are in samples, levels in µV, powers in µV².
PEAK, NOISE, LINE_NOISE, RAIL_LOW, RAIL_HIGH, FLAT_RUN, PINNED_RUN = range(7)
SETTLE, RECENT, COVERAGE, TOLERATED, QUIET, QUIET_RUN = range(7, 13)
RULES = 13

# Rows of `history`, (HISTORY, channels): the last fault, and sample indices. LOUD_AT has one.
FAULT, SETTLED_AT, UNUSED_UNTIL, GAP_FAULT, GAP_UNTIL, LOUD_AT = range(6)
HISTORY = 6

# Rows of `gates`, (GATES, width), each 0 or 1 for the latest block.
PASSED, USED, IN_REFERENCE = range(3)
GATES = 3

_CLIPPING_RANGE = 20.0  # µV; staying at the edge of a smaller range is flat, not clipped


@helper
def _fault(track: Floats, rules: Floats, channel: int) -> int:
    if track[c.EXCLUDED, channel]:
        return EXCLUDED
    if track[c.LOST, channel] > 0:
        return GAP
    if track[c.LOW, channel] <= rules[RAIL_LOW] or track[c.HIGH, channel] >= rules[RAIL_HIGH]:
        return RAILED
    span = track[c.HIGHEST, channel] - track[c.LOWEST, channel]
    if track[c.PINNED_RUN, channel] >= rules[PINNED_RUN] and span > _CLIPPING_RANGE:
        return RAILED
    if track[c.FLAT_RUN, channel] >= rules[FLAT_RUN]:
        return FLAT
    if track[c.NOISE, channel] > rules[NOISE]:
        return NOISY
    return ARTEFACT if track[c.PEAK, channel] > rules[PEAK] else OK


@kernel
def discount_common_peaks(
    signal: Floats, n: int, rules: Floats, reference: Ints, track: Floats
) -> None:
    """If any peak is too high, measure all peaks again after re-referencing.

    A swing that all channels share is then no artefact, and one at the reference alone is an
    artefact in every other channel. ``signal`` is tiled, and holds ``n`` samples.
    """
    if track[c.PEAK].max() <= rules[PEAK]:
        return
    mean, count = np.zeros(n), 0
    for channel in reference:
        if _fault(track, rules, channel) in (OK, ARTEFACT):
            mean += signal[channel // LANES, :n, channel % LANES]
            count += 1
    for channel in range(track.shape[1] if count and n else 0):
        own = signal[channel // LANES, :n, channel % LANES]
        track[c.PEAK, channel] = np.abs(own - mean / count).max()


@kernel
def judge_block(
    track: Floats,
    rules: Floats,
    reference: Ints,
    needed: int,
    start: int,
    end: int,
    history: Ints,
    gates: Floats,
) -> None:
    """Set ``gates`` for the block of samples ``start`` to ``end``.

    A faulty block is not PASSED on to further filters. A block is USED in window sums once the
    channel has been free of faults for SETTLE samples. Of the channels in ``reference``, the
    sound ones are IN_REFERENCE; with fewer than ``needed`` of them, every channel is faulty. If
    every channel has stayed within QUIET for QUIET_RUN, they hold amplifier noise, and are flat.
    """
    loud, lost = False, True
    for channel in range(history.shape[1]):
        loud = loud or track[c.PEAK, channel] > rules[QUIET]
        lost = lost and track[c.LOST, channel] > 0
    if loud or lost:
        history[LOUD_AT, 0] = end
    for channel in range(history.shape[1] if end - history[LOUD_AT, 0] > rules[QUIET_RUN] else 0):
        track[c.FLAT_RUN, channel] = rules[FLAT_RUN]
    sound = 0
    for channel in reference:
        good = _fault(track, rules, channel) == OK
        gates[IN_REFERENCE, channel] = good
        sound += good
    for channel in range(history.shape[1]):
        fault = _fault(track, rules, channel)
        if fault == OK and sound < needed:
            fault = REFERENCE
        if fault != OK:
            history[FAULT, channel] = fault
            history[SETTLED_AT, channel] = end + int(rules[SETTLE])
        used = start >= history[SETTLED_AT, channel]
        gates[PASSED, channel] = fault == OK
        gates[USED, channel] = used
        if not used:
            history[UNUSED_UNTIL, channel] = end
            if history[FAULT, channel] == GAP or history[FAULT, channel] == WARM_UP:
                history[GAP_FAULT, channel] = history[FAULT, channel]
                history[GAP_UNTIL, channel] = end


@kernel
def judge_window(
    track: Floats,
    rules: Floats,
    history: Ints,
    counts: Floats,
    start: int,
    end: int,
    states: NDArray[np.int8],
) -> None:
    """Set ``states``, (channels,), for the window of samples ``start`` to ``end``.

    ``counts``, (width,), is each channel's used samples. A gap anywhere spoils the window. Another
    fault does if it leaves less than COVERAGE of it, or if it is RECENT and not the TOLERATED kind.
    """
    recent = max(start, end - int(rules[RECENT]))
    for channel in range(states.size):
        fault = history[FAULT, channel]
        if history[UNUSED_UNTIL, channel] > recent and fault != rules[TOLERATED]:
            states[channel] = fault
        elif history[GAP_UNTIL, channel] > start:
            states[channel] = history[GAP_FAULT, channel]
        elif counts[channel] < rules[COVERAGE] * (end - start):
            states[channel] = fault
        else:
            states[channel] = LINE if track[c.LINE, channel] > rules[LINE_NOISE] else OK


@kernel
def judge_repair(
    kept: Floats,
    changed: Floats,
    loose: Floats,
    span: int,
    coverage: float,
    states: NDArray[np.int8],
    shares: Floats,
) -> None:
    """Correct the usable ``states``, (channels,), of a window of ``span`` samples for its repair.

    ``kept`` and ``changed``, (width,), count the samples that are clean or repaired, and those that
    repair changed. ``shares``, (channels,), receives the latter as a share. A channel with 1 in
    ``loose``, (width,), has no contact, and counts as noisy.
    """
    for channel in range(states.size):
        shares[channel] = min(1.0, changed[channel] / span)
        if states[channel] > USABLE:
            continue
        if loose[channel]:
            states[channel] = NOISY
        elif kept[channel] < coverage * span:
            states[channel] = ARTEFACT
        elif changed[channel] > 0:
            states[channel] = REPAIRED
