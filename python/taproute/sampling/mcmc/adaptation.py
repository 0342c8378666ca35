"""How transitions tune themselves in warm-up.

**Step sizes** are tuned by dual averaging (Hoffman and Gelman 2014, "The No-U-Turn sampler",
section 3.2), as in Stan. After t moves, let H be the sum of how far their acceptance fell short of
the target. The next move tries the step size exp(x), and sampling uses the average exp(x_bar):

    x     = mu - sqrt(t) H / (gamma (t + t_0))
    x_bar = t^-kappa x + (1 - t^-kappa) x_bar

Here mu is the log of the first step size, and gamma is five times Stan's. A warm-up has only tens
of moves, and one acceptance is far noisier than the average over a NUTS tree. With Stan's gamma, a
single refusal would make the next move ten times as costly.

**Slice widths** follow a stochastic approximation on the log scale (Robbins and Monro 1951, "A
stochastic approximation method"), with a gain of this project's own.
"""

import math
from typing import NamedTuple

INFORMATION_REBUILD_FRACTIONS = (0.05, 0.4)
"""How far through warm-up a metric that needs the information, which is costly, is built again."""

_GAMMA = 0.25
_T_0 = 10
_KAPPA = 0.75
_LARGEST_STEP_SIZE = 2.0

_WIDTH_GAIN = 0.15
_TARGET_EVALUATIONS = 3
"""A bracket that takes about this many tries is wide enough to span the slice."""
_MOST_COUNTED_EVALUATIONS = 8
"""So that one unlucky move cannot shrink a width by much."""


class DualAveraging(NamedTuple):
    """Where the tuning of one step size has got to."""

    first_step_size: float
    moves: float = 0
    shortfall: float = 0
    """H above."""

    @property
    def trial_step_size(self) -> float:
        """exp(x)"""
        log_change = -math.sqrt(self.moves) * self.shortfall / (_GAMMA * (self.moves + _T_0))
        return min(self.first_step_size * math.exp(log_change), _LARGEST_STEP_SIZE)

    def after(self, shortfall: float) -> "DualAveraging":
        """The tuning after one more move."""
        return DualAveraging(self.first_step_size, self.moves + 1, self.shortfall + shortfall)

    def average(self, step_size: float) -> float:
        """exp(x_bar), given what it was a move ago."""
        weight = self.moves**-_KAPPA
        return self.trial_step_size**weight * step_size ** (1 - weight)


def adapt_slice_width(width: float, evaluations: int) -> float:
    """The next width of a slice sampler's bracket, after a move that took so many evaluations."""
    error = _TARGET_EVALUATIONS - min(evaluations, _MOST_COUNTED_EVALUATIONS)
    return width * math.exp(_WIDTH_GAIN * error)
