"""The conjugate draw of the term factors' covariance (the paper's K_U)."""

import numpy as np

from taproute.arrays import State
from taproute.model.choice.factors import FACTOR_NAMES, TERM_COVARIANCE, InverseWishart
from taproute.model.choice.kernel_matrices import TERM
from taproute.plugins import Block, Move, Warmup


class CovarianceBlock(Block):
    name = TERM_COVARIANCE
    owns = (TERM_COVARIANCE,)

    def __init__(self, prior: InverseWishart) -> None:
        self.prior = prior

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        return Move({TERM_COVARIANCE: self.prior.draw_given(state[FACTOR_NAMES[TERM]], rng)})
