"""The paper's forward-filter, backward-sample draw of the costs, given every trip's path.

Given the paths, the mean time of the n trips on a row is Gaussian: y ~ N(A x, v / n), for costs x,
routing A and path variances v. If v is held fixed, this is a linear Gaussian state-space model
(Carter and Kohn 1994, "On Gibbs sampling for state space models"). The change from the current
latent costs is then N(inverse(P) g, inverse(P)), where

    P = Q + S A' diag(n / v) A S
    g = grad log prior + S A' diag(n / v) (y - A x)

Q is the prior's precision, and the diagonal matrix S holds each cost's slope in its latent value.
P is block tridiagonal over intervals. With P = L L', the draw in information form is

    change = inverse(L') (inverse(L) g + z),    z ~ N(0, I)

in which the solve with L is the forward filter, and that with L' the backward sampling (Rue 2001,
"Fast sampling of Gaussian Markov random fields"). Drawing the change gives the same result as
drawing the costs themselves, with smaller numbers.
"""

import numpy as np

from taproute.arrays import State
from taproute.model.costs.field import LATENT_COSTS
from taproute.model.costs.table import FIRST_ATTRIBUTE
from taproute.model.posterior import Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS, require_linear_gaussian


class FfbsBlock(Block):
    """An approximate draw of the costs.

    Costs also set the variances and the shares, but the filter holds both at the last draw's. With
    positive costs, the softplus is replaced by its tangent there too.
    """

    name = "ffbs"
    owns = (LATENT_COSTS,)
    needs = (PATHS,)
    exact = False

    def __init__(self, posterior: Posterior) -> None:
        self.likelihood = require_linear_gaussian(posterior)

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        likelihood = self.likelihood
        model = likelihood.model
        prior = model.cost_field.prior
        latent = state[LATENT_COSTS]
        table = model.table(state)
        path_mean, path_variance = likelihood.path_sums(table.values[..., :FIRST_ATTRIBUTE]).T
        row_trips, observed_mean, _ = state[PATHS]
        row_precision = row_trips / path_variance

        # P within each interval, as [interval, cost, cost]. It is large, so is built in place.
        precisions = likelihood.path_gram(row_precision)
        if model.spec.costs.positive:
            precisions *= table.slope[:, :, None]
            precisions *= table.slope[:, None, :]
        diagonals = np.einsum("tcc->tc", precisions)  # A view.
        diagonals += prior.diagonal

        grad_path_mean = row_precision * (observed_mean - path_mean)
        grad_costs = likelihood.path_pullback(grad_path_mean[:, None])[..., 0]
        _, grad_prior = prior.log_density(latent)
        grad_latent = grad_costs * table.slope
        grad_latent += grad_prior

        factor = likelihood.backend.information_filter(precisions, prior.coupling)
        noise = rng.standard_normal(latent.shape)
        change = factor.backward(factor.forward(grad_latent) + noise)
        return Move({LATENT_COSTS: latent + change})
