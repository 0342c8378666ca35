"""The optimiser that blocks use in the mode search.

It maximises f(start + B z) over the whitened offset z, where f is the log density and B comes from
the metric. The method is L-BFGS (Liu and Nocedal 1989, "On the limited memory BFGS method for large
scale optimization"). Under a good metric the problem is nearly spherical, and the curvature that
L-BFGS learns makes up for a stale one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from taproute.arrays import Floats
from taproute.sampling.mcmc.hamiltonian import Target, is_finite
from taproute.sampling.metrics.protocol import Metric

_ITERATIONS = 4
"""Few, because the other blocks move the mode between one call and the next."""


class Optimum(NamedTuple):
    """The best position that the optimiser reached."""

    position: Floats
    log_density: float


def find_mode(target: Target, metric: Metric, start: Floats) -> Optimum:
    """Takes a few steps towards the target's mode. It may take several calls to get there."""

    def loss(whitened_offset: Floats) -> tuple[float, Floats]:
        log_density, gradient = target(start + metric.to_position(whitened_offset))
        if not is_finite(log_density, gradient):
            return math.inf, np.zeros_like(whitened_offset)
        return -log_density, -metric.whiten_gradient(gradient)

    options = {"maxiter": _ITERATIONS, "ftol": 0}
    with np.errstate(all="ignore"):
        result = minimize(loss, np.zeros_like(start), jac=True, method="L-BFGS-B", options=options)
    return Optimum(start + metric.to_position(result.x), -result.fun)
