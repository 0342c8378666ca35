"""A spec resolved against a network: the variables, their priors, and what paths sum."""

from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints, State, sum_by
from taproute.errors import InputError
from taproute.model.cost_prior import MarkovPrior, softplus
from taproute.model.factors import BASELINE, Baseline, Factorisation
from taproute.network.paths import PathSet
from taproute.network.routing import Routing, build_routing
from taproute.plugins import Axis
from taproute.spec.sections import COMPONENTS
from taproute.spec.spec import Spec

LATENT_COSTS, LOG_SIGMA = "latent_costs", "log_sigma"
MEAN, VARIANCE, FIRST_ATTRIBUTE = range(3)
"""The channels of a table."""

_STARTING_SIGMA = 0.3
_STARTING_SPREAD = 0.3


@dataclass(frozen=True)
class CostTable:
    """What each cost adds to a path's mean, variance and attributes, with derivatives."""

    values: Floats
    """[interval, cost, channel]"""
    seconds_by_latent: Floats
    variance_by_seconds: Floats
    variance_by_log_sigma: Floats


@dataclass(frozen=True)
class Model:
    spec: Spec
    paths: PathSet
    routing: Routing
    costs: pl.DataFrame
    """A row per cost: its `component`, and the element it belongs to."""
    component_of_cost: Ints
    cost_prior: MarkovPrior
    attribute_weights: Floats
    """[cost, term]"""
    coefficients: Factorisation

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return (LATENT_COSTS, LOG_SIGMA, *self.coefficients.variables)

    def seconds(self, latent: Floats) -> tuple[Floats, Floats]:
        """Costs, and their slope in the latent values."""
        return softplus(latent) if self.spec.costs.positive else (latent, np.ones_like(latent))

    def table(self, state: State) -> CostTable:
        seconds, slope = self.seconds(state[LATENT_COSTS])
        return self.table_of(seconds, np.exp(state[LOG_SIGMA]), slope)

    def table_of(self, seconds: Floats, sigma: Floats, slope: Floats | None = None) -> CostTable:
        variances = self.spec.variance.variances(seconds, sigma[self.component_of_cost])
        slope = np.ones_like(seconds) if slope is None else slope
        attributes = (seconds * weights for weights in self.attribute_weights.T)
        values = np.stack([seconds, variances.value, *attributes], axis=-1)
        return CostTable(values, slope, variances.by_cost, variances.by_log_sigma)

    def pull_back(self, table: CostTable, gradient: Floats) -> tuple[Floats, Floats]:
        """From a gradient in the table's values to those in latent costs and log sigma."""
        by_variance = gradient[..., VARIANCE]
        by_seconds = gradient[..., MEAN] + by_variance * table.variance_by_seconds
        for channel, weights in enumerate(self.attribute_weights.T, start=FIRST_ATTRIBUTE):
            by_seconds += gradient[..., channel] * weights
        by_own_sigma = np.einsum("tc,tc->c", by_variance, table.variance_by_log_sigma)
        by_log_sigma = sum_by(self.component_of_cost, by_own_sigma, len(COMPONENTS))
        return by_seconds * table.seconds_by_latent, by_log_sigma

    def log_sigma_prior(self, log_sigma: Floats) -> tuple[float, Floats]:
        """Up to a constant, with its gradient."""
        prior = self.spec.variance.log_sigma
        score = (log_sigma - prior.mean) / prior.sd
        return -0.5 * float(score @ score), -score / prior.sd

    def log_prior(self, state: State) -> float:
        """Up to a constant."""
        return (
            self.cost_prior.log_density(state[LATENT_COSTS])[0]
            + self.log_sigma_prior(state[LOG_SIGMA])[0]
            + self.coefficients.log_prior(state)
        )

    def draw_prior(self, rng: np.random.Generator) -> State:
        prior = self.spec.variance.log_sigma
        return {
            LATENT_COSTS: self.cost_prior.draw(rng),
            LOG_SIGMA: rng.normal(prior.mean, prior.sd, len(COMPONENTS)),
            **self.coefficients.draw(rng),
        }

    def starting_state(self, rng: np.random.Generator) -> State:
        """A plausible start, different for each chain so that disagreement can show."""
        state, mean = self.draw_prior(rng), self.cost_prior.mean
        state[LATENT_COSTS] = mean + _STARTING_SPREAD * (state[LATENT_COSTS] - mean)
        # Wide, so that no trip is at first forced onto the wrong path.
        state[LOG_SIGMA] = rng.normal(np.log(_STARTING_SIGMA), 0.1, len(COMPONENTS))
        state[BASELINE] = self.coefficients.baseline.start
        for name in self.coefficients.factor_variables:
            state[name] = _STARTING_SPREAD * state[name]
        return state


def build_model(spec: Spec, paths: PathSet) -> Model:
    routing = build_routing(paths)
    component_of_cost = _assign_components(spec, routing.elements)
    costs = routing.elements.with_columns(component=pl.Series(COMPONENTS).gather(component_of_cost))
    return Model(
        spec=spec,
        paths=paths,
        routing=routing,
        costs=costs,
        component_of_cost=component_of_cost,
        cost_prior=_cost_prior(spec, costs["known_seconds"].to_numpy(), component_of_cost),
        attribute_weights=np.array([term.weights(costs) for term in spec.utility.values()]).T,
        coefficients=_coefficients(spec, paths),
    )


def _assign_components(spec: Spec, elements: pl.DataFrame) -> Ints:
    covered = np.array([component.covers(elements) for component in spec.costs.components.values()])
    for position in np.flatnonzero(covered.sum(axis=0) != 1):
        owners = [name for name, owns in zip(COMPONENTS, covered[:, position], strict=True) if owns]
        raise spec._fault(
            "costs",
            f"{elements['element'][int(position)]} costs are covered by "
            f"{' and '.join(owners) or 'no component'}. Choose kinds that cover each just once.",
        )
    return covered.argmax(axis=0)


def _cost_prior(spec: Spec, known_seconds: Floats, component_of_cost: Ints) -> MarkovPrior:
    intervals, costs = len(spec.time.labels), len(known_seconds)
    whole = MarkovPrior(
        *(np.empty((rows, costs)) for rows in (intervals, intervals, intervals - 1))
    )
    for index, component in enumerate(spec.costs.components.values()):
        own = component_of_cost == index
        part = component.dynamics.over_time(*component.prior.moments(known_seconds[own]), intervals)
        whole.mean[:, own], whole.diagonal[:, own] = part.mean, part.diagonal
        whole.coupling[:, own] = part.coupling
    return whole


def _coefficients(spec: Spec, paths: PathSet) -> Factorisation:
    terms = spec.utility.values()
    baseline = Baseline(
        mean=np.array([term.prior.mean for term in terms]),
        sd=np.array([term.prior.sd for term in terms]),
        start=np.array([term.starting_coefficient() for term in terms]),
    )
    stations = Axis(paths.network.stations, paths.network.graph)
    minutes = np.array(spec.time.start_minutes, dtype=float)
    intervals = Axis(spec.time.labels, nx.path_graph(len(minutes)), minutes)
    try:
        return spec.coefficients.build(baseline, stations, intervals)
    except InputError as error:
        raise spec._fault("coefficients", str(error)) from None
