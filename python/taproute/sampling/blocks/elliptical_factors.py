"""Each column of each factor by elliptical slice sampling, with the paths summed out."""

from functools import partial

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.choice.factor_map import FactorMap, factor_map
from taproute.model.posterior import CoefficientLogLikelihood, Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.mcmc.slice import elliptical_slice, slice_stats


class EllipticalFactorsBlock(Block):
    """Moves the whitened columns of U, then V, then W, one at a time."""

    name = "factors"
    sums_out = (PATHS,)

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.factorisation = posterior.model.factorisation
        self.owns = self.factorisation.factor_variables

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        rank = self.factorisation.rank
        given_costs = self.posterior.given_costs(state)
        log_likelihood, _ = given_costs(self.factorisation.tensor(state))
        evaluation_counts = []
        for axis in reversed(self.factorisation.free_axes):
            linear_map = factor_map(self.factorisation, axis, state)
            position = linear_map.position.copy()
            for column in range(rank):
                # A position lists the factor row by row, and then the baseline.
                entries = slice(column, linear_map.baseline_start, rank)
                column_log_likelihood = partial(
                    _log_likelihood_with_column, given_costs, linear_map, position, entries
                )
                whitened, log_likelihood, evaluations = elliptical_slice(
                    column_log_likelihood, position[entries], log_likelihood, rng
                )
                position[entries] = whitened
                evaluation_counts.append(evaluations)
            state = state | linear_map.values(position)
        return Move({name: state[name] for name in self.owns}, slice_stats(evaluation_counts))


def _log_likelihood_with_column(
    given_costs: CoefficientLogLikelihood,
    linear_map: FactorMap,
    position: Floats,
    entries: slice,
    whitened: Floats,
) -> float:
    """The log-likelihood of the position with these entries replaced by `whitened`."""
    proposal = position.copy()
    proposal[entries] = whitened
    log_likelihood, _ = given_costs(linear_map.tensor(proposal))
    return log_likelihood
