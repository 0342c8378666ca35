"""Costs and their spread drawn from a Gaussian about their mode."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.plugins import Move, Warmup
from taproute.sampling.blocks.hmc_costs import CostBlock
from taproute.sampling.mcmc.hamiltonian import ascend


class LaplaceCostBlock(CostBlock):
    """Warm-up goes on climbing while the coefficients settle. The metric is then the covariance."""

    exact = False
    _mode: Floats | None = None

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        metric = self.metric(state, renew=warmup is not None and warmup.reaches(0.5))
        # Every second sweep, ending with the last: the mode follows the coefficients only a little.
        if warmup and (warmup.length - warmup.sweep) % 2 == 0:
            return Move({})
        if warmup:
            return Move(self.values(ascend(self.target(state), metric, self.position(state))[0]))
        if self._mode is None:
            self._mode = self.position(state)
        noise = rng.standard_normal(self._mode.shape)
        return Move(self.values(self._mode + metric.to_position(noise)))

    def save(self) -> State:
        return super().save() | ({} if self._mode is None else {"mode": self._mode})

    def restore(self, saved: State) -> None:
        super().restore(saved)
        self._mode = saved.get("mode")
