"""A spec resolved against a network: the variables, their priors, and what paths sum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints, State, sum_by
from taproute.model.choice.factors import BASELINE, Factorisation
from taproute.model.costs.field import LATENT_COSTS, LOG_STEP_FACTORS, CostField
from taproute.model.costs.prior import softplus
from taproute.model.costs.table import FIRST_ATTRIBUTE, MEAN, VARIANCE, CostTable
from taproute.model.differences import variances_of
from taproute.model.learned_options import LearnedOptions
from taproute.model.travel_time.dispersion import LOG_SIGMA, Dispersion
from taproute.network.paths.facts import PathFacts
from taproute.network.paths.path_set import PathSet
from taproute.network.paths.routing import Routing, build_routing
from taproute.plugins import ChoiceModel, UtilityTerm
from taproute.plugins.parameters import with_values
from taproute.spec.spec import Spec

_STARTING_SPREAD = 0.3
_SIGN_SOFTNESS = 0.03


@dataclass(frozen=True)
class Model:
    spec: Spec
    paths: PathSet
    routing: Routing
    costs: pl.DataFrame
    """A row per cost: its `component`, and the element it belongs to."""
    component_of_cost: Ints
    cost_field: CostField
    dispersion: Dispersion
    terms: dict[str, UtilityTerm]
    """Those that depend on costs come first."""
    attribute_weights: Floats
    """[cost, term that depends on costs]"""
    fixed_attributes: Floats
    """[path, other term]"""
    factorisation: Factorisation
    facts: PathFacts
    options: LearnedOptions

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return (
            *self.cost_field.variables,
            *self.dispersion.variables,
            *self.factorisation.variables,
            *self.options.variables,
        )

    @cached_property
    def route_routing(self) -> Routing:
        """Like `routing`, for the paths and their variants. Its elements need not all be costs."""
        return build_routing(self.paths.routes) if self.paths.variants else self.routing

    def parameters(self, state: State) -> dict[str, float]:
        """The law's parameters, the learned step sizes and the learned options."""
        return (
            self.dispersion.parameters(state)
            | self.cost_field.step_seconds(state)
            | self.options.values(state)
        )

    def choice(self, parameters: dict[str, float]) -> ChoiceModel:
        return with_values(self.spec.choice, "choice", parameters)

    def table(self, state: State) -> CostTable:
        seconds, slope = self.cost_field.seconds(state)
        return self.table_of(seconds, np.exp(state[LOG_SIGMA]), self.parameters(state), slope)

    def table_of(
        self,
        seconds: Floats,
        sigma: Floats,
        parameters: dict[str, float],
        slope: Floats | None = None,
    ) -> CostTable:
        structure = with_values(self.spec.variance, "variance", parameters)
        variances = variances_of(structure, seconds, sigma[self.component_of_cost], self.costs)
        values = np.empty((*seconds.shape, FIRST_ATTRIBUTE + self.attribute_weights.shape[1]))
        values[..., MEAN], values[..., VARIANCE] = seconds, variances.value
        for channel, weights in enumerate(self.attribute_weights.T, start=FIRST_ATTRIBUTE):
            np.multiply(seconds, weights, out=values[..., channel])
        slope = np.ones_like(seconds) if slope is None else slope
        return CostTable(
            values, self.dispersion.parts(parameters), slope, variances, self.choice(parameters)
        )

    def pullback(
        self, state: State, table: CostTable, by_values: Floats, by_law: Floats
    ) -> tuple[Floats, Floats]:
        """From gradients in the table to those in the latent costs and in the spread's vector."""
        by_variance = by_values[..., VARIANCE]
        by_seconds = by_values[..., MEAN] + by_variance * table.variances.by_cost
        for channel, weights in enumerate(self.attribute_weights.T, start=FIRST_ATTRIBUTE):
            by_seconds += by_values[..., channel] * weights
        by_own_sigma = np.einsum("tc,tc->c", by_variance, table.variances.by_log_sigma)
        by_log_sigma = sum_by(self.component_of_cost, by_own_sigma, len(self.dispersion.components))
        by_spread = np.concatenate(
            [by_log_sigma, self.dispersion.parts_jacobian(state) @ by_law.ravel()]
        )
        return self.cost_field.pullback(state, by_seconds * table.slope), by_spread

    def signed(self, tensor: Floats) -> tuple[Floats, Floats | float]:
        """The tensor with each term's sign enforced, and the slope of that."""
        if all(term.sign == "any" for term in self.terms.values()):
            return tensor, 1.0
        values, slope = tensor.copy(), np.ones_like(tensor)
        for index, term in enumerate(self.terms.values()):
            if term.sign != "any":
                sign = -1 if term.sign == "negative" else 1
                size, slope[..., index] = softplus(sign * tensor[..., index], _SIGN_SOFTNESS)
                values[..., index] = sign * size
        return values, slope

    def coefficients_at(self, state: State) -> Floats:
        """The coefficients, [interval, station, term]."""
        return self.signed(self.factorisation.tensor(state))[0]

    def log_prior(self, state: State) -> float:
        """Up to a constant."""
        spread, _ = self.dispersion.log_prior(self.dispersion.vector(state))
        return (
            self.cost_field.log_prior(state)
            + spread
            + self.factorisation.log_prior(state)
            + self.options.log_prior(state)
        )

    def draw_prior(self, rng: np.random.Generator) -> State:
        return (
            self.cost_field.draw(rng)
            | self.dispersion.values(np.asarray(rng.normal(*self.dispersion.prior)))
            | self.factorisation.draw(rng)
            | self.options.draw(rng)
        )

    def starting_state(self, rng: np.random.Generator) -> State:
        """A plausible start, different for each chain so that disagreement can show."""
        state, mean = self.draw_prior(rng), self.cost_field.prior.mean
        state[LATENT_COSTS] = mean + _STARTING_SPREAD * (state[LATENT_COSTS] - mean)
        state |= self.dispersion.starting_values(rng) | self.options.draw(rng, _STARTING_SPREAD)
        state[BASELINE] = self.factorisation.baseline.start
        for name in {*self.factorisation.factor_variables, LOG_STEP_FACTORS} & set(state):
            state[name] = _STARTING_SPREAD * state[name]
        return state
