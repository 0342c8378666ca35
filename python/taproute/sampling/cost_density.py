"""The posterior of the costs, sigma and the law, as a function of one vector."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.costs.field import LATENT_COSTS
from taproute.model.costs.table import MEAN
from taproute.model.posterior import Posterior
from taproute.sampling.mcmc.hamiltonian import Target


class CostDensity:
    """A *position* is the flattened latent costs, then the spread's vector. A `weight` is what each
    trip counts for."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.model = posterior, posterior.model

    def position(self, state: State) -> Floats:
        return np.concatenate([state[LATENT_COSTS].ravel(), self.model.dispersion.vector(state)])

    def values(self, position: Floats) -> State:
        costs = self.model.cost_field.prior.mean
        latent, spread = position[: costs.size], position[costs.size :]
        return {LATENT_COSTS: latent.reshape(costs.shape)} | self.model.dispersion.values(spread)

    def target(self, state: State, weight: float = 1) -> Target:
        model, coefficients = self.model, self.model.coefficients_at(state)

        def log_density(position: Floats) -> tuple[float, Floats]:
            tried = state | self.values(position)
            table = model.table(tried)
            log_likelihood, *gradients = self.posterior.table_gradient(table, coefficients)
            by_costs, by_spread = model.pullback(tried, table, *gradients)
            cost_prior, cost_pull = model.cost_field.prior.log_density(tried[LATENT_COSTS])
            spread_prior, spread_pull = model.dispersion.log_prior(model.dispersion.vector(tried))
            gradient = np.concatenate(
                [(weight * by_costs + cost_pull).ravel(), weight * by_spread + spread_pull]
            )
            return weight * log_likelihood + cost_prior + spread_prior, gradient

        return log_density

    def means_only(self, state: State, weight: float) -> Target:
        """The density of the latent costs, were variances and shares to stay as they are."""
        model = self.model
        table, coefficients = model.table(state), model.coefficients_at(state)

        def log_density(position: Floats) -> tuple[float, Floats]:
            latent = position.reshape(state[LATENT_COSTS].shape)
            table.values[..., MEAN], slope = model.cost_field.seconds(
                state | {LATENT_COSTS: latent}
            )
            value, by_values, _ = self.posterior.table_gradient(table, coefficients)
            prior, pull = model.cost_field.prior.log_density(latent)
            return weight * value + prior, (
                model.cost_field.pullback(state, weight * by_values[..., MEAN] * slope) + pull
            ).ravel()

        return log_density
