"""The costs and the dispersion, drawn from a Gaussian about their mode.

This is Laplace's approximation (Tierney and Kadane 1986, "Accurate approximations for posterior
moments and marginal densities"), with the Kronecker metric M in place of the curvature at the mode.
With B B' = inverse(M), each draw is independent:

    position = mode + B z,    z ~ N(0, I)
"""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.posterior import Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.cost_density import CostDensity
from taproute.sampling.cost_optimiser import CostOptimiser
from taproute.sampling.mcmc.optimise import find_mode
from taproute.sampling.mcmc.swaps import UNPROVEN_ODDS
from taproute.sampling.mcmc.twins import find_swaps
from taproute.sampling.metrics.cache import CostMetricCache
from taproute.sampling.mode_search import MODE_SEARCH

_REBUILD_FRACTION = 0.5
"""How far through warm-up the metric is built for the last time."""


class LaplaceCostBlock(Block):
    """Goes on optimising through warm-up, while the coefficients settle, and then draws."""

    name = "costs"
    sums_out = (PATHS,)
    exact = False

    def __init__(self, posterior: Posterior) -> None:
        swaps = find_swaps(posterior.likelihood)
        self.density = CostDensity(posterior)
        self.owns = self.density.variables
        self.metric_cache = CostMetricCache(posterior.likelihood, "kronecker")
        self.optimiser = CostOptimiser(self.density, self.metric_cache, swaps)
        self._mode: Floats | None = None

    def climb(self, state: State, round_number: int) -> State:
        return self.optimiser.run(MODE_SEARCH[round_number], state)

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        rebuild = warmup is not None and warmup.reaches(_REBUILD_FRACTION)
        metric = self.metric_cache.get(state, rebuild)
        if warmup:
            # The mode follows the coefficients only a little, so it is enough to optimise in every
            # second sweep, ending with the last.
            sweeps_left = warmup.length - warmup.sweep
            if sweeps_left % 2 == 0:
                return Move({})
            optimum = find_mode(self.density.target(state), metric, self.density.position(state))
            return Move(self.density.values(optimum.position))

        if self._mode is None:
            self._mode = self.density.position(state)
        noise = rng.standard_normal(self._mode.shape)
        return Move(self.density.values(self._mode + metric.to_position(noise)))

    def save(self) -> State:
        # The checkpoint format gives every block named "costs" these keys. This one reads neither.
        saved = {
            "step_size": np.array(1),
            "swap_odds": np.full(len(self.optimiser.swaps), UNPROVEN_ODDS),
        }
        saved |= self.metric_cache.save()
        if self._mode is not None:
            saved["mode"] = self._mode
        return saved

    def restore(self, saved: State) -> None:
        self.metric_cache.restore(saved)
        self._mode = saved.get("mode")
