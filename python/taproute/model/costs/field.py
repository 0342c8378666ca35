"""Every cost in every interval, as a function of latent values with a Gaussian prior.

The latent values are [interval, column]: a column per cost, then one per network-wide pattern. A
cost is its own column plus its typical size times its component's pattern. Where step sizes are
learned, a column's swing about its daily mean is first stretched by its component's step factor,
so the prior never changes.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints, State, normal_log_density
from taproute.model.costs.prior import MarkovPrior, softplus
from taproute.spec.sections import Costs

LATENT_COSTS, LOG_STEP_FACTORS = "latent_costs", "log_step_factors"


@dataclass(frozen=True)
class CostField:
    prior: MarkovPrior
    loading: Floats
    """[pattern, cost]"""
    learned_steps: dict[str, float]
    """The prior's central step in seconds, for each component whose step is learned."""
    step_membership: Floats
    """[learned component, column]: 1 for its costs."""
    log_step_sd: Floats
    positive: bool

    @property
    def variables(self) -> tuple[str, ...]:
        return (LATENT_COSTS, LOG_STEP_FACTORS) if self.learned_steps else (LATENT_COSTS,)

    def step_factors(self, state: State) -> Floats:
        """For each column."""
        return np.exp(state.get(LOG_STEP_FACTORS, np.zeros(0)) @ self.step_membership)

    def stretched(self, values: Floats, factors: Floats) -> Floats:
        """Symmetric, so it serves for gradients too."""
        return (
            values * factors + values.mean(axis=0) * (1 - factors) if self.learned_steps else values
        )

    def seconds(self, state: State) -> tuple[Floats, Floats]:
        """The costs, and their slope in the sum that they are made from."""
        latent = self.stretched(state[LATENT_COSTS], self.step_factors(state))
        own, patterns = latent[:, : self.loading.shape[1]], latent[:, self.loading.shape[1] :]
        total = own + patterns @ self.loading if len(self.loading) else own
        return softplus(total) if self.positive else (total, np.ones_like(total))

    def to_columns(self, values: Floats) -> Floats:
        """Pulls a last axis over costs back to one over columns."""
        if not len(self.loading):
            return values
        return np.concatenate([values, values @ self.loading.T], axis=-1)

    def pullback(self, state: State, by_sum: Floats) -> Floats:
        return self.stretched(self.to_columns(by_sum), self.step_factors(state))

    def grad_log_step(self, state: State, by_latent: Floats) -> Floats:
        """The likelihood's gradient in the log step factors, from that in the latent values."""
        swing = state[LATENT_COSTS] - state[LATENT_COSTS].mean(axis=0)
        return self.step_membership @ np.einsum("tc,tc->c", swing, by_latent)

    def log_step_prior(self, log_factors: Floats) -> tuple[float, Floats]:
        return normal_log_density(log_factors, 0, self.log_step_sd)

    def stretched_prior(self, state: State) -> MarkovPrior:
        """Nearly the prior on the stretched values: the same levels, with longer steps."""
        prior, weight = self.prior, self.step_factors(state) ** -2
        level = prior.times_precision(np.ones_like(prior.mean))
        return MarkovPrior(
            prior.mean, (prior.diagonal - level) * weight + level, prior.coupling * weight
        )

    def log_prior(self, state: State) -> float:
        steps = self.log_step_prior(state[LOG_STEP_FACTORS])[0] if self.learned_steps else 0
        return self.prior.log_density(state[LATENT_COSTS])[0] + steps

    def draw(self, rng: np.random.Generator) -> State:
        state = {LATENT_COSTS: self.prior.draw(rng)}
        return state | (
            {LOG_STEP_FACTORS: rng.normal(0, self.log_step_sd)} if self.learned_steps else {}
        )

    def step_seconds(self, state: State) -> dict[str, float]:
        steps = zip(self.learned_steps.items(), state.get(LOG_STEP_FACTORS, ()), strict=True)
        return {f"{name}_step_seconds": step * np.exp(factor) for (name, step), factor in steps}


def build_cost_field(
    spec: Costs,
    costs: pl.DataFrame,
    component_of_cost: Ints,
    minutes: Floats,
    headway_ratios: Floats,
) -> CostField:
    own_priors, patterns, loading, members = [], [], [], []
    learned: dict[str, tuple[float, float]] = {}
    for index, (name, component) in enumerate(spec.components.items()):
        own = component_of_cost == index
        mean, sd = component.prior.moments(costs.filter(own))
        walk = component.dynamics.over_time(mean, sd, minutes)
        waits = component.prior.by_headway(costs.filter(own), headway_ratios[:, own])
        own_priors.append(
            MarkovPrior.of_walk(replace(walk, mean=walk.mean + waits), len(minutes), len(mean))
        )
        if pattern := component.dynamics.pattern(minutes):
            patterns.append(MarkovPrior.of_walk(pattern, len(minutes), 1))
            loading.append(np.zeros(len(costs)))
            loading[-1][own] = mean
        if step := component.dynamics.learned_step():
            learned[name] = step
            members.append(own)
    in_cost_order = np.argsort(np.argsort(component_of_cost, kind="stable"))
    columns = np.r_[in_cost_order, len(costs) + np.arange(len(patterns))]
    prior = MarkovPrior(
        *(
            np.hstack([getattr(part, field) for part in own_priors + patterns]).take(
                columns, axis=1
            )
            for field in ("mean", "diagonal", "coupling")
        )
    )
    return CostField(
        prior=prior,
        loading=np.reshape(loading, (len(patterns), len(costs))),
        learned_steps={name: seconds for name, (seconds, _) in learned.items()},
        step_membership=np.pad(
            np.reshape(members, (len(learned), len(costs))), [(0, 0), (0, len(patterns))]
        ).astype(float),
        log_step_sd=np.array([sd for _, sd in learned.values()]),
        positive=spec.positive,
    )
