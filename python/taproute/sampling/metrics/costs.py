"""Metrics for costs and their spread together: the Fisher information plus the prior.

Positions are the flattened [interval, cost] latent costs, then the spread's vector.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats
from taproute.backends.protocol import Backend, InformationFilter
from taproute.model.costs.field import CostField
from taproute.model.costs.prior import MarkovPrior
from taproute.model.likelihood.protocol import Information
from taproute.sampling.metrics.dense import DenseMetric


@dataclass(frozen=True)
class CostMetric:
    """`factor` is for the stretched latent costs, on which the trips' information is simple."""

    factor: InformationFilter
    field: CostField
    step_factors: Floats

    def unstretched(self, values: Floats) -> Floats:
        return self.field.stretched(
            values.reshape(self.field.prior.mean.shape), 1 / self.step_factors
        )

    def to_position(self, white: Floats) -> Floats:
        return self.unstretched(
            self.factor.backward(white.reshape(self.field.prior.mean.shape))
        ).ravel()

    def to_white(self, gradient: Floats) -> Floats:
        return self.factor.forward(self.unstretched(gradient)).ravel()


class BorderedMetric:
    """A factor of the costs' precision, with the spread added as a dense border."""

    def __init__(
        self,
        information: Information,
        factor: InformationFilter,
        times_information: Callable[[Floats], Floats],
        border: Floats,
        corner: Floats,
    ) -> None:
        """`border` is [spread, interval, column]; `corner` is [spread, spread]."""
        model, state = information.likelihood.model, information.state
        corner, prior = (
            corner + np.diag(model.dispersion.prior[1] ** -2),
            model.cost_field.stretched_prior(state),
        )
        self.costs_alone = CostMetric(
            factor, model.cost_field, model.cost_field.step_factors(state)
        )
        self.spread_alone = DenseMetric(corner)
        responses = np.array([factor.backward(factor.forward(column)) for column in border])
        pushed = [times_information(r) + prior.times_precision(r) for r in responses]
        cross, own = (
            np.tensordot(responses, x, ((1, 2), (1, 2))) for x in (border, np.array(pushed))
        )
        # The Schur complement, in a form that stays positive when `factor` is only approximate.
        self.spread_root = np.linalg.inv(np.linalg.cholesky(corner - cross - cross.T + own)).T
        self.response = np.array([self.costs_alone.unstretched(r).ravel() for r in responses])
        """How far the costs give way when the spread rises."""

    def to_position(self, white: Floats) -> Floats:
        split = self.response.shape[1]
        spread = self.spread_root @ white[split:]
        return np.concatenate(
            [self.costs_alone.to_position(white[:split]) - spread @ self.response, spread]
        )

    def to_white(self, gradient: Floats) -> Floats:
        split = self.response.shape[1]
        by_costs, by_spread = gradient[:split], gradient[split:]
        costs = self.costs_alone.to_white(by_costs)
        return np.concatenate([costs, (by_spread - self.response @ by_costs) @ self.spread_root])


def kronecker_factor(
    backend: Backend, information: Floats, shares: Floats, prior: MarkovPrior
) -> InformationFilter:
    """Takes each interval's information as its share of the trips times the whole day's.

    One basis of the costs then serves all intervals, leaving a small system over time for each
    basis vector. Rounding in the change of basis leaves the leapfrog reversible.
    """
    level_precision = prior.diagonal.sum(axis=0) + 2 * prior.coupling.sum(axis=0)
    # Scaled so that the dynamics are alike for every cost, and so diagonal in any basis.
    scale = prior.diagonal[-1] ** -0.5
    values, vectors = np.linalg.eigh(
        (information + np.diag(level_precision)) * np.outer(scale, scale)
    )
    basis = vectors * scale[:, None]
    squares = basis**2
    from_trips = np.maximum(values - level_precision @ squares, 0)
    diagonal = np.outer(shares, from_trips) + prior.diagonal @ squares
    return backend.basis_filter(basis, diagonal, prior.coupling @ squares)


def kronecker_metric(information: Information) -> BorderedMetric:
    model, trips = information.likelihood.model, information.interval_trips
    (whole,) = information.about_costs([range(len(trips))])
    prior, shares = model.cost_field.stretched_prior(information.state), trips / trips.sum()
    size = prior.mean.shape[1]
    costs = whole[:size, :size]
    return BorderedMetric(
        information,
        kronecker_factor(information.likelihood.backend, costs, shares, prior),
        lambda values: shares[:, None] * (values @ costs),
        border=whole[size:, None, :size] * shares[:, None],
        corner=whole[size:, size:],
    )


def filter_metric(information: Information) -> BorderedMetric:
    """Each interval's own information, factorised by the information-form filter."""
    likelihood, intervals = information.likelihood, len(information.interval_trips)
    prior = likelihood.model.cost_field.stretched_prior(information.state)
    size = prior.mean.shape[1]
    whole = np.array(list(information.about_costs([range(t, t + 1) for t in range(intervals)])))
    costs = whole[:, :size, :size]
    blocks = costs + prior.diagonal[:, None] * np.eye(size)
    return BorderedMetric(
        information,
        likelihood.backend.information_filter(blocks, prior.coupling),
        lambda values: (costs @ values[..., None])[..., 0],
        border=whole[:, size:, :size].swapaxes(0, 1),
        corner=whole[:, size:, size:].sum(axis=0),
    )


METRICS = {"kronecker": kronecker_metric, "filter": filter_metric}
