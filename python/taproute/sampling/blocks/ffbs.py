"""The paper's forward-filter, backward-sample draw of the costs, given every trip's path."""

import numpy as np

from taproute.arrays import State
from taproute.model.costs.field import LATENT_COSTS
from taproute.model.costs.table import FIRST_ATTRIBUTE
from taproute.model.posterior import Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS, linear_gaussian


class FfbsBlock(Block):
    """Costs also set the variances and the shares, but the filter holds both at the last draw's.

    With positive costs, the softplus is replaced by its tangent there too.
    """

    name = "ffbs"
    owns = (LATENT_COSTS,)
    needs = (PATHS,)
    exact = False

    def __init__(self, posterior: Posterior) -> None:
        self.likelihood = linear_gaussian(posterior)

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        model, likelihood, latent = self.likelihood.model, self.likelihood, state[LATENT_COSTS]
        table, prior = model.table(state), model.cost_field.prior
        mean, variance = likelihood.path_sums(table.values[..., :FIRST_ATTRIBUTE]).T
        count, seconds, _ = state[PATHS]
        precision, slope = count / variance, table.slope

        blocks = likelihood.path_gram(precision)
        if model.spec.costs.positive:
            blocks *= slope[:, :, None]
            blocks *= slope[:, None, :]
        np.einsum("tcc->tc", blocks)[:] += prior.diagonal
        # Filtering the change from the current costs gives the same draw, with smaller numbers.
        pull = likelihood.path_pullback((precision * (seconds - mean))[:, None])[..., 0] * slope
        pull += prior.log_density(latent)[1]
        factor = self.likelihood.backend.information_filter(blocks, prior.coupling)
        change = factor.backward(factor.forward(pull) + rng.standard_normal(latent.shape))
        return Move({LATENT_COSTS: latent + change})
