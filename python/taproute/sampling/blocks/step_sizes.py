"""Each component's step size (the paper's tau), with the costs' swings following it.

Given the costs themselves, thousands of steps would pin tau where it stands. Given the latent
values, only the trips do.
"""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.costs.field import LOG_STEP_FACTORS
from taproute.model.posterior import Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.mcmc.hamiltonian import Hamiltonian, Target
from taproute.sampling.metrics.dense import DenseMetric

_METRIC_FRACTIONS = (0.05, 0.15, 0.3, 0.5, 0.75)
_NUDGE = 0.01


class CostStepBlock(Block):
    name = "step_sizes"
    owns = (LOG_STEP_FACTORS,)
    sums_out = (PATHS,)

    def __init__(self, posterior: Posterior, hamiltonian: Hamiltonian) -> None:
        self.posterior, self.hamiltonian = posterior, hamiltonian
        self._precision: Floats | None = None

    def target(self, state: State) -> Target:
        model = self.posterior.model
        coefficients = model.coefficients_at(state)

        def log_density(position: Floats) -> tuple[float, Floats]:
            tried = state | {LOG_STEP_FACTORS: position}
            table = model.table(tried)
            value, *gradients = self.posterior.table_gradient(table, coefficients)
            by_latent, _ = model.pullback(tried, table, *gradients)
            prior, pull = model.cost_field.log_step_prior(position)
            return value + prior, model.cost_field.grad_log_step(tried, by_latent) + pull

        return log_density

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        target, position = self.target(state), state[LOG_STEP_FACTORS]
        if self._precision is None or (warmup and warmup.reaches(*_METRIC_FRACTIONS)):
            here = target(position)[1]
            nudged = np.array(
                [target(position + nudge)[1] for nudge in _NUDGE * np.eye(len(position))]
            )
            curvature = np.abs(np.diag(nudged - here)) / _NUDGE
            self._precision = curvature + self.posterior.model.cost_field.log_step_sd**-2
        metric = DenseMetric(np.diag(self._precision))
        position, stats = self.hamiltonian.move(target, metric, position, rng, warmup)
        return Move({LOG_STEP_FACTORS: position}, stats)

    def save(self) -> State:
        tuned = {} if self._precision is None else {"precision": self._precision}
        return {"step_size": np.array(self.hamiltonian.step_size)} | tuned

    def restore(self, saved: State) -> None:
        self.hamiltonian.step_size, self._precision = (
            float(saved["step_size"]),
            saved.get("precision"),
        )
