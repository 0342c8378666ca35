"""Every trip's path (the paper's Z), drawn given everything else."""

import numpy as np

from taproute.arrays import State
from taproute.model.posterior import Likelihood
from taproute.plugins import Block, Move, Warmup

PATHS = "paths"
"""[3, row]: the trips on each row, their mean travel time, and their squares about that mean."""


class PathsBlock(Block):
    name = PATHS
    owns = (PATHS,)
    auxiliary = True

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        rows, uniforms = (
            self.likelihood.rows_at(state),
            rng.random(self.likelihood.layout.weights.sum()),
        )
        moments = self.likelihood.kernels.sample_paths(
            rows.mean, rows.variance, rows.log_share, uniforms
        )
        count, residuals, squares = moments.T
        shift = residuals / np.maximum(count, 1)
        return Move({PATHS: np.array([count, rows.mean + shift, squares - shift * residuals])})
