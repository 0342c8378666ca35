"""Every trip's path (the paper's Z), drawn given everything else."""

import numpy as np

from taproute.arrays import State
from taproute.errors import InputError
from taproute.model.likelihood.protocol import LinearGaussianLikelihood
from taproute.model.posterior import Posterior
from taproute.plugins import Block, Move, Warmup

PATHS = "paths"
"""[3, row]: the trips on each row, their mean travel time, and their squares about that mean."""


class PathsBlock(Block):
    name = PATHS
    owns = (PATHS,)
    auxiliary = True

    def __init__(self, posterior: Posterior) -> None:
        self.likelihood = linear_gaussian(posterior)

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        return Move({PATHS: self.likelihood.draw_path_statistics(state, rng)})


def linear_gaussian(posterior: Posterior) -> LinearGaussianLikelihood:
    """The likelihood, for a block that conditions on every trip's path."""
    if not isinstance(posterior.likelihood, LinearGaussianLikelihood):
        raise InputError(
            "this model's likelihood has no blocks that condition on paths. "
            'Set sampler.kind = "hmc".'
        )
    return posterior.likelihood
