"""How transitions tune themselves in warm-up.

Step sizes and slice widths both follow a stochastic approximation on the log scale (Robbins and
Monro 1951, "A stochastic approximation method"). After each move,

    log size += gain * error

where the error is positive if the size could have been larger. The gains are this project's own.
"""

import math

from taproute.plugins import Warmup

INFORMATION_REBUILD_FRACTIONS = (0.05, 0.4)
"""How far through warm-up a metric that needs the information, which is costly, is built again."""

_LASTING_GAIN = 0.03
_FADING_GAIN = 0.6
_LARGEST_STEP_SIZE = 2.0

_WIDTH_GAIN = 0.15
_TARGET_EVALUATIONS = 3
"""A bracket that takes about this many tries is wide enough to span the slice."""
_MOST_COUNTED_EVALUATIONS = 8
"""So that one unlucky move cannot shrink a width by much."""


def adapt_step_size(
    step_size: float, acceptance: float, target_acceptance: float, warmup: Warmup
) -> float:
    """The next step size of a leapfrog. The gain dies away as warm-up ends."""
    remaining = 1 - warmup.sweep / warmup.length
    gain = _LASTING_GAIN + _FADING_GAIN * remaining**2
    change = math.exp(gain * (acceptance - target_acceptance))
    return min(step_size * change, _LARGEST_STEP_SIZE)


def adapt_slice_width(width: float, evaluations: int) -> float:
    """The next width of a slice sampler's bracket, after a move that took so many evaluations."""
    error = _TARGET_EVALUATIONS - min(evaluations, _MOST_COUNTED_EVALUATIONS)
    return width * math.exp(_WIDTH_GAIN * error)
