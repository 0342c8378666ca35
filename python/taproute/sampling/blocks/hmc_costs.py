"""Every cost in every interval, with sigma and the law, in one Hamiltonian move."""

import numpy as np

from taproute.arrays import Bools, Floats, State
from taproute.backends.protocol import MEAN
from taproute.model.cost_field import LATENT_COSTS
from taproute.model.information import Information
from taproute.model.likelihood import Likelihood
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.cost_metric import METRICS, BorderedMetric
from taproute.sampling.hamiltonian import Hamiltonian, Target, ascend
from taproute.sampling.swaps import Swap, find_swaps

_PATHS_KNOWN = "paths_known"
_CAUTIOUS_ROUNDS = 4
# With fewer, some chains climb to a false mode in which the sigmas have traded places.
_METRIC_ROUNDS = (0, 2, 5)
_METRIC_FRACTIONS = (0.05, 0.4)
_SWAPPING_ROUND = 11
_SWAPS_PER_SWEEP = 3
_UNPROVEN_SWAP_ODDS, _TELLING_SHARE = 0.1, 0.2


class CostBlock(Block):
    name = "costs"
    sums_out = (PATHS,)

    def __init__(self, likelihood: Likelihood, hamiltonian: Hamiltonian, metric: str) -> None:
        self.likelihood, self.model, self.hamiltonian = likelihood, likelihood.model, hamiltonian
        self.owns = (LATENT_COSTS, *self.model.spread.variables)
        self._build_metric = METRICS[metric]
        self._metric: BorderedMetric | None = None
        self._anchor: State = {}
        """The state that the metric was built at, which is far smaller to save."""
        self.swaps = find_swaps(likelihood)
        self._swap_odds = np.full(len(self.swaps), _UNPROVEN_SWAP_ODDS)

    def metric(self, state: State, renew: bool, paths_known: bool = False) -> BorderedMetric:
        if renew or not self._anchor:
            own = {name: state[name] for name in self.model.variables}
            self._anchor, self._metric = own | {_PATHS_KNOWN: np.array(paths_known)}, None
        if self._metric is None:
            known = bool(self._anchor[_PATHS_KNOWN])
            self._metric = self._build_metric(Information(self.likelihood, self._anchor, known))
        return self._metric

    def save(self) -> State:
        step_size = np.array(self.hamiltonian.step_size)
        return {"step_size": step_size, "swap_odds": self._swap_odds.copy()} | self._anchor

    def restore(self, saved: State) -> None:
        self.hamiltonian.step_size, self._swap_odds = (
            float(saved["step_size"]),
            saved["swap_odds"].copy(),
        )
        names = (*self.model.variables, _PATHS_KNOWN)
        self._anchor, self._metric = {name: saved[name] for name in names if name in saved}, None

    def position(self, state: State) -> Floats:
        return np.concatenate([state[LATENT_COSTS].ravel(), self.model.spread.vector(state)])

    def values(self, position: Floats) -> State:
        costs = self.model.field.prior.mean
        latent, spread = position[: costs.size], position[costs.size :]
        return {LATENT_COSTS: latent.reshape(costs.shape)} | self.model.spread.values(spread)

    def target(self, state: State) -> Target:
        model, coefficients = self.model, self.model.tastes(state)

        def log_density(position: Floats) -> tuple[float, Floats]:
            tried = state | self.values(position)
            table = model.table(tried)
            log_likelihood, *gradients = self.likelihood.table_gradient(table, coefficients)
            by_costs, by_spread = model.pull_back(tried, table, *gradients)
            cost_prior, cost_pull = model.field.prior.log_density(tried[LATENT_COSTS])
            spread_prior, spread_pull = model.spread.log_prior(model.spread.vector(tried))
            gradient = np.concatenate([(by_costs + cost_pull).ravel(), by_spread + spread_pull])
            return log_likelihood + cost_prior + spread_prior, gradient

        return log_density

    def climb(self, state: State, round_number: int) -> State:
        metric = self.metric(state, renew=round_number in _METRIC_ROUNDS, paths_known=True)
        if round_number < _CAUTIOUS_ROUNDS:
            return self._climb_cautiously(state, metric)
        target = self.target(state)
        position, value = ascend(target, metric, self.position(state))
        if round_number == _SWAPPING_ROUND:
            position = self._climb_by_swaps(target, metric, position, value)
        return self.values(position)

    def _climb_by_swaps(
        self, target: Target, metric: BorderedMetric, position: Floats, value: float
    ) -> Floats:
        waiting = list(self.swaps)
        for _ in range(2 * len(waiting)):
            if not waiting:
                break
            swap, latent = waiting.pop(0), self.values(position)[LATENT_COSTS]
            # One twin the quicker all day, then the other: a climb can mix the two.
            for intervals in filter(np.any, (swap.gap(latent) > 0, swap.gap(latent) < 0)):
                start = self.values(position) | {LATENT_COSTS: swap.apply(latent, intervals)}
                # A swap may pay only once the other costs have adjusted to it.
                tried, tried_value = ascend(target, metric, self.position(start))
                if tried_value > value:
                    position, value = tried, tried_value
                    # Three stations can be twins of one another, so an earlier swap may now pay.
                    waiting += [own for own in self.swaps if own.meets(swap) and own not in waiting]
        return position

    def _climb_cautiously(self, state: State, metric: BorderedMetric) -> State:
        # While residuals are large, a free climb would bend costs just to inflate variances, and
        # can end in a false mode. So first fit costs to the means alone, then the spread.
        latent, _ = ascend(self._means_only(state), metric.costs_alone, state[LATENT_COSTS].ravel())
        whole, split = self.target(state), len(latent)

        def given_costs(spread: Floats) -> tuple[float, Floats]:
            value, gradient = whole(np.concatenate([latent, spread]))
            return value, gradient[split:]

        spread, _ = ascend(given_costs, metric.spread_alone, self.model.spread.vector(state))
        return self.values(np.concatenate([latent, spread]))

    def _means_only(self, state: State) -> Target:
        """The density of the latent costs, were variances and shares to stay as they are."""
        model = self.model
        table, coefficients = model.table(state), model.tastes(state)

        def log_density(position: Floats) -> tuple[float, Floats]:
            latent = position.reshape(state[LATENT_COSTS].shape)
            table.values[..., MEAN], slope = model.field.seconds(state | {LATENT_COSTS: latent})
            value, by_values, _ = self.likelihood.table_gradient(table, coefficients)
            prior, pull = model.field.prior.log_density(latent)
            return value + prior, (
                model.field.pull_back(state, by_values[..., MEAN] * slope) + pull
            ).ravel()

        return log_density

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        metric = self.metric(state, renew=warmup is not None and warmup.reaches(*_METRIC_FRACTIONS))
        target = self.target(state)
        position, stats = self.hamiltonian.move(target, metric, self.position(state), rng, warmup)
        values = self.values(position)
        if self.swaps:
            values[LATENT_COSTS], stats["swapped"] = self._try_swaps(state | values, rng, warmup)
        return Move(values, stats)

    def _try_swaps(
        self, state: State, rng: np.random.Generator, warmup: Warmup | None
    ) -> tuple[Floats, float]:
        """Warm-up tries all alike. Afterwards, mostly those that it found to succeed."""
        odds, taken = np.ones(len(self.swaps)) if warmup else self._swap_odds, 0.0
        count, coefficients = min(_SWAPS_PER_SWEEP, len(odds)), self.model.tastes(state)
        for index in rng.choice(len(odds), count, False, odds / odds.sum()):
            swap, latent = self.swaps[index], state[LATENT_COSTS]
            intervals = self._intervals_to_swap(swap, state, coefficients, rng)
            state = state | {LATENT_COSTS: swap.apply(latent, intervals)}
            taken += float(intervals.mean())
            if warmup and intervals.mean() > _TELLING_SHARE:
                self._swap_odds[index] = 1
        return state[LATENT_COSTS], taken

    def _intervals_to_swap(
        self, swap: Swap, state: State, coefficients: Floats, rng: np.random.Generator
    ) -> Bools:
        if not (self.likelihood.observed or self.model.field.learned_steps):
            return swap.draw_intervals(state, coefficients, rng)
        # Those tie the intervals together, so it is all of them or none, by Barker's rule.
        swapped, log_posterior = (
            state | {LATENT_COSTS: swap.apply(state[LATENT_COSTS])},
            self.likelihood.log_posterior,
        )
        return np.full(
            len(coefficients), rng.logistic() < log_posterior(swapped) - log_posterior(state)
        )
