"""Each sigma by slice sampling, given every trip's path.

Let row r have n_r trips, whose squared distances from its path's mean time add up to s_r, and let
v_r be the variance that sigma gives that path. As times are Gaussian,

    log p(log sigma | rest) = -sum_r (n_r log v_r + s_r / v_r) / 2 + log p(log sigma) + constant
"""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.differences import variances_with_derivatives
from taproute.model.posterior import Posterior
from taproute.model.travel_time.dispersion import LOG_SIGMA
from taproute.plugins import Block, Move, Warmup
from taproute.plugins.parameters import with_values
from taproute.sampling.blocks.paths import PATHS, require_linear_gaussian
from taproute.sampling.mcmc.slice import CoordinateSlicer


class SliceSigmaBlock(Block):
    """Moves log sigma, where the prior is stated, and counts that prior in the slice's height."""

    name = "sigma"
    owns = (LOG_SIGMA,)
    needs = (PATHS,)

    def __init__(self, posterior: Posterior) -> None:
        self.likelihood = require_linear_gaussian(posterior)
        self.slicer = CoordinateSlicer(len(posterior.model.dispersion.components), width=0.5)

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        model = self.likelihood.model
        costs, _ = model.cost_field.seconds(state)
        structure = with_values(model.spec.variance, "variance", model.options.values(state))
        row_trips, observed_mean, within_squares = state[PATHS]
        squares = within_squares + row_trips * (observed_mean - self._sum_along_paths(costs)) ** 2

        def log_density(log_sigma: Floats) -> float:
            sigma = np.exp(log_sigma)[model.component_of_cost]
            cost_variance = variances_with_derivatives(structure, costs, sigma, model.costs).value
            path_variance = self._sum_along_paths(cost_variance)
            deviance = row_trips @ np.log(path_variance) + np.sum(squares / path_variance)
            log_prior, _ = model.dispersion.log_prior(log_sigma)
            return -0.5 * float(deviance) + log_prior

        log_sigma, stats = self.slicer.move(log_density, state[LOG_SIGMA], rng, warmup)
        return Move({LOG_SIGMA: log_sigma}, stats)

    def _sum_along_paths(self, values: Floats) -> Floats:
        """For each row, the sum of some [interval, cost] values along its path."""
        return self.likelihood.path_sums(values[..., None])[:, 0]

    def save(self) -> State:
        return {"widths": self.slicer.widths.copy()}

    def restore(self, saved: State) -> None:
        self.slicer.widths = saved["widths"].copy()
