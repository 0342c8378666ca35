"""Jumps between the mirror-image modes that twin transfers cause.

Where passengers can make the same change at either of two stations, trips show that one takes
longer but hardly which. Exchanging the two, for all or some of the day, is a jump that no smooth
trajectory makes.

Let g_t be the gap in interval t: the time by the first twin less the time by the second. A swap in
that interval changes the twins' latent costs by

    x[t, first] -= g_t
    x[t, second] += g_t

which turns g_t into -g_t. It is its own inverse and keeps volume, so the patterns of intervals in
which to swap form a group. Drawing a pattern in proportion to the posterior density that it leads
to leaves the posterior unchanged (Liu and Sabatti 2000, "Generalised Gibbs sampler and multigrid
Monte Carlo for Bayesian computation"). Its use for twin transfers is this project's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from taproute.arrays import Bools, Floats, Ints, State
from taproute.model.costs.field import LATENT_COSTS
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.posterior import Posterior
from taproute.plugins import Warmup
from taproute.sampling.mcmc.two_state_chain import draw_two_state_chain

UNPROVEN_ODDS = 0.1
"""The odds of trying a swap that never succeeded in warm-up, against one that did."""
_SUCCESSFUL_FRACTION = 0.2
"""A swap has succeeded if it was made in more than this fraction of the intervals."""
_SWAPS_PER_SWEEP = 3
_SMOOTHING_INTERVALS = 3
"""The sd of the Gaussian window that smooths a gap."""


@dataclass(frozen=True, eq=False)
class Swap:
    """The exchange of two twin transfers. `first` and `second` are the indices of their costs."""

    first: int
    second: int
    costs: Ints
    """The costs in which the paths through the two differ, the twins among them."""
    signs: Floats
    """For each of `costs`, its use by the path through `first` less that through `second`."""
    local_likelihood: Likelihood
    """The likelihood of just the cells that have a path through either twin."""

    def shares_a_twin(self, other: "Swap") -> bool:
        """Whether the two swaps have exactly one transfer in common."""
        return len({self.first, self.second} & {other.first, other.second}) == 1

    def gap(self, latent: Floats) -> Floats:
        """In each interval, how much longer the path through `first` takes."""
        twins_gap = latent[:, self.first] - latent[:, self.second]
        others_gap = latent[:, self.costs] @ self.signs - twins_gap
        # Smoothed, because the prior would not let the twins take on the other costs' jitter.
        return twins_gap + gaussian_filter1d(others_gap, _SMOOTHING_INTERVALS)

    def apply(self, latent: Floats, intervals: Bools | bool = True) -> Floats:
        """New latent costs, with the two paths' times exchanged in these intervals, or in all."""
        gap = self.gap(latent) * intervals
        swapped = latent.copy()
        swapped[:, self.first] -= gap
        swapped[:, self.second] += gap
        return swapped

    def draw_intervals(self, state: State, coefficients: Floats, rng: np.random.Generator) -> Bools:
        """Draws the intervals in which to swap, from the posterior over every such pattern.

        Each interval's trips must depend on that interval's latent costs alone. As the prior joins
        only neighbouring intervals, the pattern is then a Markov chain of two states: unchanged and
        swapped.
        """
        model = self.local_likelihood.model
        prior = model.cost_field.prior
        twins = [self.first, self.second]
        log_likelihoods = []
        twin_deviations = []
        for latent in (state[LATENT_COSTS], self.apply(state[LATENT_COSTS])):
            table = model.table(state | {LATENT_COSTS: latent})
            gradient = self.local_likelihood.gradient(table, coefficients)
            log_likelihoods.append(gradient.log_likelihood)
            twin_deviations.append(latent[:, twins] - prior.mean[:, twins])

        # The log prior is quadratic in the twins' deviations from its mean.
        deviations = np.stack(twin_deviations, axis=1)  # [interval, unchanged or swapped, twin]
        squares = np.einsum("tsc,tc->ts", deviations**2, prior.diagonal[:, twins])
        log_weights = np.array(log_likelihoods).T - 0.5 * squares
        log_transitions = -np.einsum(
            "tac,tc,tbc->tab", deviations[:-1], prior.coupling[:, twins], deviations[1:]
        )
        return draw_two_state_chain(log_weights, log_transitions, rng)


class SwapSampler:
    """Tries a few swaps in each sweep.

    Warm-up picks among them all alike. Afterwards it mostly picks those that succeeded then.
    """

    def __init__(self, posterior: Posterior, swaps: Sequence[Swap]) -> None:
        self.posterior = posterior
        self.swaps = swaps
        self.odds = np.full(len(swaps), UNPROVEN_ODDS)

    def move(
        self, state: State, rng: np.random.Generator, warmup: Warmup | None
    ) -> tuple[Floats, float]:
        """Returns new latent costs, and the fraction of intervals swapped, summed over tries."""
        coefficients = self.posterior.model.coefficients_at(state)
        odds = np.ones(len(self.swaps)) if warmup else self.odds
        tries = min(_SWAPS_PER_SWEEP, len(self.swaps))
        total_swapped = 0.0
        for index in rng.choice(len(self.swaps), tries, replace=False, p=odds / odds.sum()):
            swap = self.swaps[index]
            intervals = self._draw_intervals(swap, state, coefficients, rng)
            state = state | {LATENT_COSTS: swap.apply(state[LATENT_COSTS], intervals)}
            swapped_fraction = float(intervals.mean())
            total_swapped += swapped_fraction
            if warmup and swapped_fraction > _SUCCESSFUL_FRACTION:
                self.odds[index] = 1
        return state[LATENT_COSTS], total_swapped

    def _draw_intervals(
        self, swap: Swap, state: State, coefficients: Floats, rng: np.random.Generator
    ) -> Bools:
        posterior = self.posterior
        if not (posterior.evidence or posterior.model.cost_field.learned_steps):
            return swap.draw_intervals(state, coefficients, rng)
        # Evidence and learned cost steps tie the intervals together, so it is all of them or none.
        # Barker's rule swaps with probability p(swapped) / (p(swapped) + p(unchanged)).
        swapped = state | {LATENT_COSTS: swap.apply(state[LATENT_COSTS])}
        log_odds = posterior.log_posterior(swapped) - posterior.log_posterior(state)
        intervals = len(coefficients)
        return np.full(intervals, rng.logistic() < log_odds)
