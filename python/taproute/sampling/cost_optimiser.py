"""The costs' turn in a round of the mode search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.costs.field import LATENT_COSTS
from taproute.sampling.cost_density import CostDensity
from taproute.sampling.mcmc.hamiltonian import Target
from taproute.sampling.mcmc.optimise import find_mode
from taproute.sampling.mcmc.swaps import Swap
from taproute.sampling.metrics.bordered import BorderedMetric
from taproute.sampling.metrics.cache import CostMetricCache
from taproute.sampling.mode_search import CostFit, Round

_STALE_WEIGHT_RATIO = 2
"""The metric is rebuilt once the trips' weight has grown by more than this factor."""
_TRIES_PER_SWAP = 2
"""On average. A swap can be queued again, and this bounds the work."""


@dataclass(frozen=True)
class CostOptimiser:
    """Moves the costs and the dispersion towards their mode, in the way that a round asks."""

    density: CostDensity
    metric_cache: CostMetricCache
    swaps: Sequence[Swap]

    def run(self, search_round: Round, state: State) -> State:
        """Returns better values for the latent costs and the dispersion."""
        likelihood = self.density.posterior.likelihood
        trips = likelihood.trip_weight * likelihood.cells.cell_trips.sum()
        weight = search_round.trip_weight(trips)
        metric_weight = self.metric_cache.known_paths_weight or 0
        is_stale = weight > _STALE_WEIGHT_RATIO * metric_weight
        rebuild = search_round.rebuilds_metric or is_stale
        metric = self.metric_cache.get(state, rebuild, known_paths_weight=weight)

        if search_round.costs is CostFit.MEANS:
            return self.density.values(self._fit_means_then_dispersion(state, weight, metric))
        target = self.density.target(state, weight)
        start = self.density.position(state)
        if search_round.tries_swaps:
            return self.density.values(self._fit_with_swaps(target, metric, start))
        return self.density.values(find_mode(target, metric, start).position)

    def _fit_means_then_dispersion(
        self, state: State, weight: float, metric: BorderedMetric
    ) -> Floats:
        """Fits the costs to mean times alone, and then the dispersion given those costs."""
        means_target = self.density.means_target(state, weight)
        latent = find_mode(means_target, metric.costs_alone, state[LATENT_COSTS].ravel()).position
        joint_target = self.density.target(state, weight)

        def dispersion_target(dispersion: Floats) -> tuple[float, Floats]:
            log_density, gradient = joint_target(np.concatenate([latent, dispersion]))
            return log_density, gradient[len(latent) :]

        start = self.density.model.dispersion.vector(state)
        dispersion = find_mode(dispersion_target, metric.dispersion_alone, start).position
        return np.concatenate([latent, dispersion])

    def _fit_with_swaps(self, target: Target, metric: BorderedMetric, position: Floats) -> Floats:
        """Fits jointly, and keeps each swap that leads to a higher density.

        A swap may pay only once the other costs have adjusted to it, so it is judged after some
        optimisation. That also gains whatever the search had left to gain, so the swap must beat
        an equal effort without it. `best` is always that effort, made from `position`.
        """
        best = find_mode(target, metric, position)
        queue = list(self.swaps)
        tries_left = _TRIES_PER_SWAP * len(queue)
        while queue and tries_left:
            tries_left -= 1
            swap = queue.pop(0)
            latent = self.density.values(position)[LATENT_COSTS]
            gap = swap.gap(latent)
            # Make one twin the quicker all day, then the other: the search can have mixed the two.
            for intervals in (gap > 0, gap < 0):
                if not intervals.any():
                    continue
                swapped = self.density.values(position)
                swapped[LATENT_COSTS] = swap.apply(latent, intervals)
                candidate = find_mode(target, metric, self.density.position(swapped))
                if candidate.log_density > best.log_density:
                    position = candidate.position
                    best = find_mode(target, metric, position)
                    # Three stations can be twins of one another, so an earlier swap may now pay.
                    related = [other for other in self.swaps if other.shares_a_twin(swap)]
                    queue += [other for other in related if other not in queue]
        return best.position
