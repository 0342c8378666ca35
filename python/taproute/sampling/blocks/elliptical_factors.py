"""Each column of each factor by elliptical slice sampling, with paths summed out."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.choice.factor_map import FactorMap, factor_map
from taproute.model.posterior import Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.mcmc.slice import elliptical_slice, slice_stats


class EllipticalFactorsBlock(Block):
    name = "factors"
    sums_out = (PATHS,)

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.factorisation = posterior, posterior.model.factorisation
        self.owns = self.factorisation.factor_variables

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        given_costs, spent = self.posterior.given_costs(state), []
        value, _ = given_costs(self.factorisation.tensor(state))
        for axis in reversed(self.factorisation.free_axes):
            part = factor_map(self.factorisation, axis, state)
            for column in range(rank := self.factorisation.rank):
                own = slice(column, part.split, rank)

                def log_likelihood(
                    white: Floats, part: FactorMap = part, own: slice = own
                ) -> float:
                    tried = part.position.copy()
                    tried[own] = white
                    return given_costs(part.tensor(tried))[0]

                part.position[own], value, evaluations = elliptical_slice(
                    log_likelihood, part.position[own], value, rng
                )
                spent.append(evaluations)
            state = state | part.values(part.position)
        return Move({name: state[name] for name in self.owns}, slice_stats(spent))
