"""Slice samplers, which need no gradient.

Both samplers here move along a curve through the current point, which is at offset 0. With f(u) the
log density at offset u, they draw a height

    h = f(0) - e,    e ~ Exponential(1)

and try offsets from a bracket around 0 until f(u) > h. Each offset that fails becomes an end of the
bracket, which so shrinks towards 0 (Neal 2003, "Slice sampling").

The loop is bounded. On giving up a sampler stays put, which is still a valid move.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from taproute.arrays import Floats
from taproute.plugins import Warmup
from taproute.sampling.mcmc.adaptation import adapt_slice_width

MOST_SHRINKS = 60

LogDensity = Callable[[Floats], float]


class CoordinateSlicer:
    """Slice sampling of each coordinate in turn, which is the paper's Algorithm 1.

    A bracket of fixed width is placed at random about the current value, and never stepped out.
    Each coordinate's width is tuned in warm-up.
    """

    def __init__(self, size: int, width: float) -> None:
        self.widths = np.full(size, float(width))

    def move(
        self,
        log_density: LogDensity,
        position: Floats,
        rng: np.random.Generator,
        warmup: Warmup | None,
    ) -> tuple[Floats, dict[str, float]]:
        """Returns the next position, and stats on how the move went."""
        current_density = log_density(position)
        evaluation_counts = []
        for coordinate, direction in enumerate(np.eye(len(position))):
            width = self.widths[coordinate]
            low = -rng.uniform(0, width)
            high = low + width
            first_offset = rng.uniform(low, high)
            along_line = partial(_log_density_on_line, log_density, position, direction)
            offset, current_density, evaluations = _shrink_bracket(
                along_line, current_density, low, high, first_offset, rng
            )
            position = position + offset * direction
            evaluation_counts.append(evaluations)
            if warmup:
                self.widths[coordinate] = adapt_slice_width(width, evaluations)
        return position, slice_stats(evaluation_counts)


def elliptical_slice(
    log_likelihood: LogDensity,
    whitened: Floats,
    current_log_likelihood: float,
    rng: np.random.Generator,
) -> tuple[Floats, float, int]:
    """Moves values z that have a standard normal prior, by the paper's Algorithm 2.

    With v a fresh draw from that prior, the curve is the ellipse z cos(u) + v sin(u). Turning z and
    v together keeps their prior density, so only the likelihood sets the slice (Murray, Adams and
    MacKay 2010, "Elliptical slice sampling").

    Returns the new values, their log-likelihood and the number of evaluations.
    """
    prior_draw = rng.standard_normal(whitened.shape)
    first_angle = rng.uniform(0, 2 * math.pi)

    def on_ellipse(angle: float) -> Floats:
        return whitened * math.cos(angle) + prior_draw * math.sin(angle)

    angle, new_log_likelihood, evaluations = _shrink_bracket(
        lambda angle: log_likelihood(on_ellipse(angle)),
        current_log_likelihood,
        low=first_angle - 2 * math.pi,
        high=first_angle,
        first_offset=first_angle,
        rng=rng,
    )
    return on_ellipse(angle), new_log_likelihood, evaluations


def slice_stats(evaluation_counts: list[int]) -> dict[str, float]:
    """The evaluations that some slice moves took in all, and whether any used up its tries."""
    exhausted = MOST_SHRINKS in evaluation_counts
    return {"evaluations": sum(evaluation_counts), "exhausted": float(exhausted)}


def _log_density_on_line(
    log_density: LogDensity, start: Floats, direction: Floats, offset: float
) -> float:
    return log_density(start + offset * direction)


def _shrink_bracket(
    log_density: Callable[[float], float],
    density_at_zero: float,
    low: float,
    high: float,
    first_offset: float,
    rng: np.random.Generator,
) -> tuple[float, float, int]:
    """Returns an offset within the slice, its log density and the number of evaluations."""
    height = density_at_zero - rng.standard_exponential()
    offset = first_offset
    for evaluations in range(1, MOST_SHRINKS + 1):
        density = log_density(offset)
        if density > height:
            return offset, density, evaluations
        if offset < 0:
            low = offset
        else:
            high = offset
        offset = rng.uniform(low, high)
    return 0.0, density_at_zero, MOST_SHRINKS
