"""Every cost in every interval, and sigma, in one Hamiltonian move."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.information import Information
from taproute.model.likelihood import Likelihood
from taproute.model.model import LATENT_COSTS, LOG_SIGMA
from taproute.sampling.block import Block, Move, Warmup
from taproute.sampling.cost_metric import METRICS
from taproute.sampling.hamiltonian import Hamiltonian, Metric, Target, scoring_step

_METRIC_ROUNDS = (0, 2, 5, 10)
_METRIC_FRACTIONS = (0.0, 0.15, 0.5)
_LOG_SIGMA_LIMIT = 0.2
_COST_LIMIT_SECONDS = 60.0


class CostBlock(Block):
    name = "costs"
    owns = (LATENT_COSTS, LOG_SIGMA)

    def __init__(self, likelihood: Likelihood, hamiltonian: Hamiltonian, metric: str) -> None:
        self.likelihood, self.model, self.hamiltonian = likelihood, likelihood.model, hamiltonian
        self._build_metric = METRICS[metric]
        self._metric: Metric | None = None

    def metric(self, state: State, renew: bool) -> Metric:
        if renew or self._metric is None:
            self._metric = self._build_metric(Information(self.likelihood, state))
        return self._metric

    def position(self, state: State) -> Floats:
        return np.concatenate([state[LATENT_COSTS].ravel(), state[LOG_SIGMA]])

    def values(self, position: Floats) -> State:
        costs = self.model.cost_prior.mean
        latent, log_sigma = np.split(position, [costs.size])
        return {LATENT_COSTS: latent.reshape(costs.shape), LOG_SIGMA: log_sigma}

    def target(self, state: State) -> Target:
        model, coefficients = self.model, self.model.coefficients.tensor(state)

        def log_density(position: Floats) -> tuple[float, Floats]:
            values = self.values(position)
            table = model.table(values)
            log_likelihood, by_table = self.likelihood.table_gradient(table.values, coefficients)
            by_costs, by_log_sigma = model.pull_back(table, by_table)
            cost_prior, cost_pull = model.cost_prior.log_density(values[LATENT_COSTS])
            sigma_prior, sigma_pull = model.log_sigma_prior(values[LOG_SIGMA])
            gradient = {LATENT_COSTS: by_costs + cost_pull, LOG_SIGMA: by_log_sigma + sigma_pull}
            return log_likelihood + cost_prior + sigma_prior, self.position(gradient)

        return log_density

    def climb(self, state: State, round_number: int) -> State:
        limits = {
            LATENT_COSTS: np.maximum(np.abs(state[LATENT_COSTS]) / 2, _COST_LIMIT_SECONDS),
            LOG_SIGMA: np.full_like(state[LOG_SIGMA], _LOG_SIGMA_LIMIT),
        }
        metric = self.metric(state, renew=round_number in _METRIC_ROUNDS)
        return self.values(scoring_step(self.target(state), metric, self.position(state), self.position(limits)))

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        metric = self.metric(state, renew=warmup is not None and warmup.reaches(*_METRIC_FRACTIONS))
        position, stats = self.hamiltonian.move(self.target(state), metric, self.position(state), rng, warmup)
        return Move(self.values(position), stats)
