"""Slice samplers. Their loops are bounded: on giving up they stay put, which is still valid."""

import math
from collections.abc import Callable

import numpy as np

from taproute.arrays import Floats
from taproute.plugins import Warmup

MOST_SHRINKS = 60


def _shrink(
    log_density: Callable[[float], float],
    at_zero: float,
    bracket: tuple[float, float],
    first: float,
    rng: np.random.Generator,
) -> tuple[float, float, int]:
    """An offset from 0 within the slice, its density, and the evaluations spent."""
    height, (low, high), tried = at_zero - rng.standard_exponential(), bracket, first
    for evaluations in range(1, MOST_SHRINKS + 1):
        if (density := log_density(tried)) > height:
            return tried, density, evaluations
        low, high = (tried, high) if tried < 0 else (low, tried)
        tried = rng.uniform(low, high)
    return 0.0, at_zero, MOST_SHRINKS


def slice_stats(evaluations: list[int]) -> dict[str, float]:
    return {"evaluations": sum(evaluations), "exhausted": float(MOST_SHRINKS in evaluations)}


class CoordinateSlicer:
    """The paper's Algorithm 1 on each coordinate in turn, with widths tuned in warm-up."""

    def __init__(self, size: int, width: float) -> None:
        self.widths = np.full(size, float(width))

    def move(
        self,
        log_density: Callable[[Floats], float],
        position: Floats,
        rng: np.random.Generator,
        warmup: Warmup | None,
    ) -> tuple[Floats, dict[str, float]]:
        density, spent = log_density(position), []
        for index, unit in enumerate(np.eye(len(position))):
            width = self.widths[index]
            low = -rng.uniform(0, width)

            def along(offset: float, start: Floats = position, unit: Floats = unit) -> float:
                return log_density(start + offset * unit)

            first = rng.uniform(low, low + width)
            offset, density, evaluations = _shrink(along, density, (low, low + width), first, rng)
            position = position + offset * unit
            spent.append(evaluations)
            if warmup:
                # Settles where about three tries are needed: wide enough to span the slice.
                self.widths[index] *= math.exp(0.15 * (3 - min(evaluations, 8)))
        return position, slice_stats(spent)


def elliptical_slice(
    log_likelihood: Callable[[Floats], float],
    white: Floats,
    current: float,
    rng: np.random.Generator,
) -> tuple[Floats, float, int]:
    """The paper's Algorithm 2, for values with a standard normal prior."""
    other, angle = rng.standard_normal(white.shape), rng.uniform(0, 2 * math.pi)

    def turned(by: float) -> Floats:
        return white * math.cos(by) + other * math.sin(by)

    bracket = angle - 2 * math.pi, angle
    angle, value, evaluations = _shrink(
        lambda by: log_likelihood(turned(by)), current, bracket, angle, rng
    )
    return turned(angle), value, evaluations
