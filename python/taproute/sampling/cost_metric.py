"""Metrics for costs and log sigma together: the Fisher information plus the prior.

Positions are the flattened [interval, cost] latent costs, then log sigma.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats
from taproute.backends.protocol import InformationFilter
from taproute.model.cost_prior import MarkovPrior, TridiagonalRoot
from taproute.model.information import Information
from taproute.model.model import Model
from taproute.sampling.hamiltonian import DenseMetric


@dataclass(frozen=True)
class CostMetric:
    factor: InformationFilter
    shape: tuple[int, ...]

    def to_position(self, white: Floats) -> Floats:
        return self.factor.backward(white.reshape(self.shape)).ravel()

    def to_white(self, gradient: Floats) -> Floats:
        return self.factor.forward(gradient.reshape(self.shape)).ravel()


class BorderedMetric:
    """A factor of the costs' precision, with sigma added as a dense border."""

    def __init__(
        self,
        model: Model,
        factor: InformationFilter,
        times_information: Callable[[Floats], Floats],
        border: Floats,
        corner: Floats,
    ) -> None:
        """`border` is [component, interval, cost]; `corner` is [component, component]."""
        corner = corner + np.eye(len(corner)) / model.spec.variance.log_sigma.sd**2
        self.costs_alone, self.sigma_alone = (
            CostMetric(factor, border.shape[1:]),
            DenseMetric(corner),
        )
        responses = [factor.backward(factor.forward(column)) for column in border]
        pushed = [times_information(r) + model.cost_prior.times_precision(r) for r in responses]
        self.response = np.reshape(responses, (len(corner), -1))
        """How far the costs give way when log sigma rises."""
        cross = self.response @ border.reshape(len(corner), -1).T
        # The Schur complement, in a form that stays positive when `factor` is only approximate.
        precision = (
            corner - cross - cross.T + self.response @ np.reshape(pushed, (len(corner), -1)).T
        )
        self.sigma_root = np.linalg.inv(np.linalg.cholesky(precision)).T

    def to_position(self, white: Floats) -> Floats:
        split = self.response.shape[1]
        log_sigma = self.sigma_root @ white[split:]
        costs = self.costs_alone.to_position(white[:split])
        return np.concatenate([costs - log_sigma @ self.response, log_sigma])

    def to_white(self, gradient: Floats) -> Floats:
        by_costs, by_log_sigma = np.split(gradient, [self.response.shape[1]])
        costs = self.costs_alone.to_white(by_costs)
        return np.concatenate([costs, (by_log_sigma - self.response @ by_costs) @ self.sigma_root])


class KroneckerFactor:
    """Takes each interval's information as its share of the trips times the whole day's.

    One basis of the costs then serves all intervals, leaving a small system over time for each
    basis vector.
    """

    def __init__(self, information: Floats, shares: Floats, prior: MarkovPrior) -> None:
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
        self.over_time = TridiagonalRoot(diagonal, prior.coupling @ squares)
        # Single precision halves the cost. Rounding here leaves the leapfrog reversible.
        self.basis = basis.astype(np.float32)

    def forward(self, values: Floats) -> Floats:
        return self.over_time.forward(values.astype(np.float32) @ self.basis)

    def backward(self, values: Floats) -> Floats:
        return (self.over_time.backward(values).astype(np.float32) @ self.basis.T).astype(float)


def kronecker_metric(information: Information) -> BorderedMetric:
    model, trips = information.likelihood.model, information.interval_trips
    (whole,) = information.about_costs([range(len(trips))])
    size, shares = len(model.costs), trips / trips.sum()
    costs = whole[:size, :size]
    return BorderedMetric(
        model,
        KroneckerFactor(costs, shares, model.cost_prior),
        lambda values: shares[:, None] * (values @ costs),
        border=whole[size:, None, :size] * shares[:, None],
        corner=whole[size:, size:],
    )


def filter_metric(information: Information) -> BorderedMetric:
    """Each interval's own information, factorised by the information-form filter."""
    likelihood, intervals = information.likelihood, len(information.interval_trips)
    prior, size = likelihood.model.cost_prior, len(likelihood.model.costs)
    whole = np.array(list(information.about_costs([range(t, t + 1) for t in range(intervals)])))
    costs = whole[:, :size, :size]
    blocks = costs + prior.diagonal[:, None] * np.eye(size)
    return BorderedMetric(
        likelihood.model,
        likelihood.backend.information_filter(blocks, prior.coupling),
        lambda values: (costs @ values[..., None])[..., 0],
        border=whole[:, size:, :size].swapaxes(0, 1),
        corner=whole[:, size:, size:].sum(axis=0),
    )


METRICS = {"kronecker": kronecker_metric, "filter": filter_metric}
