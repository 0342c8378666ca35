"""Every cost in every interval, with sigma and the law, in one Hamiltonian move."""

import numpy as np

from taproute.arrays import Bools, Floats, State
from taproute.model.costs.field import LATENT_COSTS
from taproute.model.posterior import Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.cost_density import CostDensity
from taproute.sampling.mcmc.hamiltonian import METRIC_FRACTIONS, Hamiltonian
from taproute.sampling.mcmc.swaps import Swap, find_swaps
from taproute.sampling.metrics.costs import METRICS, BorderedMetric
from taproute.sampling.mode_search import CostClimb

_CLIMBING_WEIGHT = "climbing_weight"
_SWAPS_PER_SWEEP = 3
_UNPROVEN_SWAP_ODDS, _TELLING_SHARE = 0.1, 0.2


class CostBlock(CostDensity, Block):
    name = "costs"
    sums_out = (PATHS,)

    def __init__(self, posterior: Posterior, hamiltonian: Hamiltonian, metric: str) -> None:
        super().__init__(posterior)
        self.hamiltonian = hamiltonian
        self.owns = (LATENT_COSTS, *self.model.dispersion.variables)
        self._build_metric = METRICS[metric]
        self._metric: BorderedMetric | None = None
        self._anchor: State = {}
        """The state that the metric was built at, which is far smaller to save."""
        self.swaps = find_swaps(posterior.likelihood)
        self._swap_odds = np.full(len(self.swaps), _UNPROVEN_SWAP_ODDS)

    def metric(
        self, state: State, renew: bool, known_paths_weight: float | None = None
    ) -> BorderedMetric:
        if renew or not self._anchor:
            self._anchor, self._metric = {name: state[name] for name in self.model.variables}, None
            if known_paths_weight:
                self._anchor[_CLIMBING_WEIGHT] = np.array(known_paths_weight)
        if self._metric is None:
            information = self.posterior.likelihood.information(self._anchor, self._anchor_weight)
            self._metric = self._build_metric(information)
        return self._metric

    @property
    def _anchor_weight(self) -> float | None:
        return float(self._anchor[_CLIMBING_WEIGHT]) if _CLIMBING_WEIGHT in self._anchor else None

    def save(self) -> State:
        step_size = np.array(self.hamiltonian.step_size)
        return {"step_size": step_size, "swap_odds": self._swap_odds.copy()} | self._anchor

    def restore(self, saved: State) -> None:
        self.hamiltonian.step_size, self._swap_odds = (
            float(saved["step_size"]),
            saved["swap_odds"].copy(),
        )
        names = (*self.model.variables, _CLIMBING_WEIGHT)
        self._anchor, self._metric = {name: saved[name] for name in names if name in saved}, None

    def climb(self, state: State, round_number: int) -> State:
        climb = CostClimb(self, self.swaps, round_number)
        renew = climb.needs_metric(built_for=self._anchor_weight)
        return climb.from_state(state, self.metric(state, renew, climb.weight))

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        metric = self.metric(state, renew=warmup is not None and warmup.reaches(*METRIC_FRACTIONS))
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
        count, coefficients = min(_SWAPS_PER_SWEEP, len(odds)), self.model.coefficients_at(state)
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
        if not (self.posterior.evidence or self.model.cost_field.learned_steps):
            return swap.draw_intervals(state, coefficients, rng)
        # Those tie the intervals together, so it is all of them or none, by Barker's rule.
        swapped, log_posterior = (
            state | {LATENT_COSTS: swap.apply(state[LATENT_COSTS])},
            self.posterior.log_posterior,
        )
        return np.full(
            len(coefficients), rng.logistic() < log_posterior(swapped) - log_posterior(state)
        )
