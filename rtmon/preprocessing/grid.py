"""The hop grid: where hops and windows fall, in sample indices."""

import math
from fractions import Fraction

from rtmon.errors import UserError

_LONGEST_STEP = Fraction(1, 8)  # seconds; an artefact costs at least the step that it falls in


def _exact(value: float) -> Fraction:
    return Fraction(value).limit_denominator(1_000_000)


class Grid:
    """The hop grid. Hop k ends at the sample nearest to k × hop seconds, so hops never drift.

    A hop is a whole number of equal *steps*, and samples are processed in *blocks*. A block is a
    step, or, when the window is not a whole number of steps, one of the two parts into which a
    later window's start cuts it.
    """

    def __init__(self, rate: float, *, hop: float, window: float) -> None:
        samples, span = _exact(hop) * _exact(rate), _exact(window) * _exact(rate)
        if samples < 1 or span < 2:
            raise UserError(
                f"At {rate:g} Hz, a hop of {hop:g} s or a window of {window:g} s is too short.",
                f"Give a hop of at least {1 / rate:.3g} s and a window of at least twice that.",
            )
        self.hop = hop
        self.steps = min(math.ceil(_exact(hop) / _LONGEST_STEP), math.floor(samples))
        """Steps in a hop."""
        step = samples / self.steps
        whole, rest = divmod(span, step)
        self._unit = 2 * step.denominator * span.denominator
        self._step, self._span, self._rest = (int(x * self._unit) for x in (step, span, rest))
        self.split = bool(rest)
        """Whether a step is two blocks."""
        self.blocks = 2 * whole + 1 if rest else whole
        """Blocks in a window."""
        self.rows = math.ceil(step)
        """The most samples in a block."""
        self.span = math.ceil(span)
        """The most samples in a window."""

    def end(self, step: int) -> int:
        """One past the last sample of step number ``step``, counted from 1."""
        return (step * self._step + self._unit // 2) // self._unit

    def step_at(self, sample: int) -> int:
        """The number of the step that holds ``sample``."""
        return ((sample + 1) * self._unit - self._unit // 2 - 1) // self._step + 1

    def cut(self, step: int) -> int:
        """Where the second block of that step starts."""
        return (step * self._step - self._rest + self._unit // 2) // self._unit

    def start(self, step: int) -> int:
        """The first sample of the window that ends with that step; negative at first."""
        return (step * self._step - self._span + self._unit // 2) // self._unit
