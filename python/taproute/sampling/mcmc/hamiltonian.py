"""Hamiltonian Monte Carlo on any differentiable density, with a self-tuning step."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from taproute.arrays import Floats
from taproute.plugins import Warmup
from taproute.sampling.metrics.dense import Metric

Target = Callable[[Floats], tuple[float, Floats]]
"""The log density at a position, and its gradient."""

METRIC_FRACTIONS = (0.05, 0.4)
"""How far through warm-up a costly metric is built again."""

_DIVERGENT_ENERGY = 1000.0
_LARGEST_STEP = 2.0
_ASCENT_STEPS = 4


@dataclass
class Hamiltonian:
    duration: float
    """The mean length of a trajectory. Under a perfect metric, pi / 2 gives independent draws."""
    target_acceptance: float
    max_leapfrogs: int
    step_size: float

    def move(
        self,
        target: Target,
        metric: Metric,
        position: Floats,
        rng: np.random.Generator,
        warmup: Warmup | None,
    ) -> tuple[Floats, dict[str, float]]:
        duration = self.duration * rng.uniform(0.7, 1.3)
        leapfrogs = math.ceil(duration / self.step_size)
        step, leapfrogs = duration / leapfrogs, min(leapfrogs, self.max_leapfrogs)
        with np.errstate(all="ignore"):
            end, error = _trajectory(
                target, metric, position, rng.standard_normal(position.shape), step, leapfrogs
            )
        acceptance = math.exp(-max(error, 0.0))
        if warmup:
            self._tune(acceptance, warmup)
        stats = {
            "acceptance": acceptance,
            "diverging": float(error > _DIVERGENT_ENERGY),
            "leapfrogs": leapfrogs,
            "step_size": step,
        }
        return end if rng.random() < acceptance else position, stats

    def _tune(self, acceptance: float, warmup: Warmup) -> None:
        """Robbins-Monro, with a gain that dies away as warm-up ends."""
        gain = 0.03 + 0.6 * (1 - warmup.sweep / warmup.length) ** 2
        change = math.exp(gain * (acceptance - self.target_acceptance))
        self.step_size = min(self.step_size * change, _LARGEST_STEP)


def _trajectory(
    target: Target, metric: Metric, position: Floats, momentum: Floats, step: float, leapfrogs: int
) -> tuple[Floats, float]:
    """The end point and the error in energy.

    With these weights in place of step / 2 and step, a leapfrog is the exact rotation for a
    Gaussian that matches the metric, so only the departure from that Gaussian limits the step.
    """
    kick, drift = math.tan(step / 2), math.sin(step)
    value, gradient = target(position)
    start_energy, force = 0.5 * momentum @ momentum - value, metric.to_white(gradient)
    for _ in range(leapfrogs):
        momentum = momentum + kick * force
        position = position + drift * metric.to_position(momentum)
        value, gradient = target(position)
        if not (math.isfinite(value) and np.isfinite(gradient).all()):
            return position, math.inf
        force = metric.to_white(gradient)
        momentum = momentum + kick * force
    error = float(0.5 * momentum @ momentum - value - start_energy)
    return position, error if math.isfinite(error) else math.inf


def ascend(target: Target, metric: Metric, position: Floats) -> tuple[Floats, float]:
    """A few steps uphill, and the density there. L-BFGS makes up for a stale metric."""

    def descent(white: Floats) -> tuple[float, Floats]:
        value, gradient = target(position + metric.to_position(white))
        if not (math.isfinite(value) and np.isfinite(gradient).all()):
            return math.inf, np.zeros_like(white)
        return -value, -metric.to_white(gradient)

    with np.errstate(all="ignore"):
        options = {"maxiter": _ASCENT_STEPS, "ftol": 0}
        result = minimize(
            descent, np.zeros_like(position), jac=True, method="L-BFGS-B", options=options
        )
    return position + metric.to_position(result.x), -result.fun
