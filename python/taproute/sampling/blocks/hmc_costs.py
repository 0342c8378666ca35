"""Every cost in every interval, and sigma, in one Hamiltonian move."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.information import Information
from taproute.model.likelihood import Likelihood
from taproute.model.model import LATENT_COSTS, LOG_SIGMA
from taproute.sampling.block import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.cost_metric import METRICS
from taproute.sampling.hamiltonian import Hamiltonian, Metric, Target, ascend
from taproute.sampling.swaps import find_swaps

_METRIC_ROUNDS = (0, 2, 6)
_METRIC_FRACTIONS = (0.0, 0.15, 0.5)
_SWAPS_PER_SWEEP = 2
_UNPROVEN_SWAP_ODDS = 0.1


class CostBlock(Block):
    name = "costs"
    owns = (LATENT_COSTS, LOG_SIGMA)
    sums_out = (PATHS,)

    def __init__(self, likelihood: Likelihood, hamiltonian: Hamiltonian, metric: str) -> None:
        self.likelihood, self.model, self.hamiltonian = likelihood, likelihood.model, hamiltonian
        self._build_metric = METRICS[metric]
        self._metric: Metric | None = None
        self.swaps = find_swaps(likelihood)
        self._swap_odds = np.full(len(self.swaps), _UNPROVEN_SWAP_ODDS)

    def metric(self, state: State, renew: bool, paths_known: bool = False) -> Metric:
        if renew or self._metric is None:
            self._metric = self._build_metric(Information(self.likelihood, state, paths_known))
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
        metric = self.metric(state, renew=round_number in _METRIC_ROUNDS, paths_known=True)
        return self.values(ascend(self.target(state), metric, self.position(state)))

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        metric = self.metric(state, renew=warmup is not None and warmup.reaches(*_METRIC_FRACTIONS))
        target = self.target(state)
        position, stats = self.hamiltonian.move(target, metric, self.position(state), rng, warmup)
        if self.swaps:
            position, stats["swapped"] = self._try_swaps(target, position, rng, warmup)
        return Move(self.values(position), stats)

    def _try_swaps(
        self, target: Target, position: Floats, rng: np.random.Generator, warmup: Warmup | None
    ) -> tuple[Floats, float]:
        """Warm-up tries all alike. Afterwards, mostly those that it found ever to succeed."""
        odds = np.ones(len(self.swaps)) if warmup else self._swap_odds
        value, taken = target(position)[0], 0.0
        for index in rng.choice(
            len(odds), min(_SWAPS_PER_SWEEP, len(odds)), False, odds / odds.sum()
        ):
            values = self.values(position)
            tried = self.position(
                values | {LATENT_COSTS: self.swaps[index].apply(values[LATENT_COSTS])}
            )
            tried_value = target(tried)[0]
            # Barker's rule: under Metropolis, equal modes would alternate like clockwork.
            if rng.logistic() < tried_value - value:
                position, value, taken = tried, tried_value, taken + 1
                if warmup:
                    self._swap_odds[index] = 1
        return position, taken
