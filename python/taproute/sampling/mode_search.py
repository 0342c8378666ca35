"""From a random start to near the best mode of the costs, past the false ones on the way."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.costs.field import LATENT_COSTS
from taproute.sampling.cost_density import CostDensity
from taproute.sampling.mcmc.hamiltonian import Target, ascend
from taproute.sampling.mcmc.swaps import Swap
from taproute.sampling.metrics.costs import BorderedMetric

_CAUTIOUS_ROUNDS, _SWAPPING_ROUND = 4, 13
# With fewer, some chains climb to a false mode in which the sigmas have traded places.
_METRIC_ROUNDS = (0, 2, 5)
_TEMPERED_TRIPS = 500_000
_LEAST_WEIGHT_FROM_ROUND = {0: 0, 7: 1 / 25, 9: 1 / 5, 10: 1}
_STALE_RATIO = 2


@dataclass(frozen=True)
class CostClimb:
    """One round."""

    density: CostDensity
    swaps: Sequence[Swap]
    number: int

    @property
    def weight(self) -> float:
        """What a trip counts for. At full weight, millions would overrule the prior while the other
        variables are still wrong, and drive weakly identified costs into false modes."""
        least = max(own for first, own in _LEAST_WEIGHT_FROM_ROUND.items() if first <= self.number)
        trips = self.density.posterior.likelihood.cells.cell_trips.sum()
        return float(np.clip(_TEMPERED_TRIPS / trips, least, 1))

    def needs_metric(self, built_for: float | None) -> bool:
        """`built_for` is the weight of the metric at hand."""
        return self.number in _METRIC_ROUNDS or self.weight > _STALE_RATIO * (built_for or 0)

    def from_state(self, state: State, metric: BorderedMetric) -> State:
        if self.number < _CAUTIOUS_ROUNDS:
            return self._cautiously(state, metric)
        target, position = self.density.target(state, self.weight), self.density.position(state)
        if self.number == _SWAPPING_ROUND:
            return self.density.values(self._by_swaps(target, metric, position))
        return self.density.values(ascend(target, metric, position)[0])

    def _cautiously(self, state: State, metric: BorderedMetric) -> State:
        # While residuals are large, a free climb would bend costs just to inflate variances, and
        # can end in a false mode. So first fit costs to the means alone, then the spread.
        latent, _ = ascend(
            self.density.means_only(state, self.weight),
            metric.costs_alone,
            state[LATENT_COSTS].ravel(),
        )
        whole, split = self.density.target(state, self.weight), len(latent)

        def given_costs(spread: Floats) -> tuple[float, Floats]:
            value, gradient = whole(np.concatenate([latent, spread]))
            return value, gradient[split:]

        spread, _ = ascend(
            given_costs, metric.spread_alone, self.density.model.dispersion.vector(state)
        )
        return self.density.values(np.concatenate([latent, spread]))

    def _by_swaps(self, target: Target, metric: BorderedMetric, position: Floats) -> Floats:
        # A swap may pay only once the other costs have adjusted to it. As that also gains whatever
        # the climb had left to gain, it must beat an equal effort without the swap.
        waiting, (best, value) = list(self.swaps), ascend(target, metric, position)
        for _ in range(2 * len(waiting)):
            if not waiting:
                break
            swap, latent = waiting.pop(0), self.density.values(position)[LATENT_COSTS]
            # One twin the quicker all day, then the other: a climb can mix the two.
            for intervals in filter(np.any, (swap.gap(latent) > 0, swap.gap(latent) < 0)):
                start = self.density.values(position) | {
                    LATENT_COSTS: swap.apply(latent, intervals)
                }
                tried, tried_value = ascend(target, metric, self.density.position(start))
                if tried_value > value:
                    position, (best, value) = tried, ascend(target, metric, tried)
                    # Three stations can be twins of one another, so an earlier swap may now pay.
                    waiting += [own for own in self.swaps if own.meets(swap) and own not in waiting]
        return best
