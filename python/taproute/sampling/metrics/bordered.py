"""A metric for the costs and the dispersion together, from a factor for the costs alone.

The precision of the latent costs x and the dispersion d is the information plus the prior's:

    M = | A   C |      A is large, and has an approximate factor L L'
        | C'  D |      the border C and the corner D have a column for each entry of d

Block elimination (Golub and Van Loan, "Matrix Computations") whitens it. The response
R = inverse(L L') C says how far the costs give way when the dispersion rises, and

    S = D - R' C - C' R + R' A R

is the precision of d when the costs follow it so. If L L' = A, this is the Schur complement
D - C' inverse(A) C. The longer form equals [-R; I]' M [-R; I], so it stays positive definite when
the factor is only approximate. With S = K K', whitened values (z_x, z_d) give the position

    d = inverse(K') z_d
    x = inverse(L') z_x - R d

A, C and L are for the stretched latent costs (see `CostField`), on which the trips' information is
simple. Results are unstretched on the way out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats
from taproute.backends.protocol import InformationFilter
from taproute.model.costs.field import CostField
from taproute.model.likelihood.protocol import Information
from taproute.sampling.metrics.dense import DenseMetric

_OVER_COSTS = ((1, 2), (1, 2))
"""The axes to sum over in a product of two [dispersion, interval, column] arrays."""


@dataclass(frozen=True)
class CostMetric:
    """A `Metric` for the flattened latent costs alone, from the factor L."""

    factor: InformationFilter
    field: CostField
    step_factors: Floats

    def unstretch(self, values: Floats) -> Floats:
        """Undoes the stretch by the learned cost steps. Returns [interval, column]."""
        return self.field.stretch(self._unflatten(values), 1 / self.step_factors)

    def to_position(self, whitened: Floats) -> Floats:
        stretched = self.factor.backward(self._unflatten(whitened))
        return self.unstretch(stretched).ravel()

    def whiten_gradient(self, gradient: Floats) -> Floats:
        return self.factor.forward(self.unstretch(gradient)).ravel()

    def _unflatten(self, values: Floats) -> Floats:
        return values.reshape(self.field.prior.mean.shape)


class BorderedMetric:
    """A `Metric` for the flattened latent costs, followed by the dispersion's vector."""

    def __init__(
        self,
        information: Information,
        factor: InformationFilter,
        times_information: Callable[[Floats], Floats],
        border: Floats,
        corner: Floats,
    ) -> None:
        """`factor` includes the prior. The other three hold the trips' information alone.

        `times_information` multiplies [interval, column] values by the information about the costs.
        `border` is [dispersion, interval, column], and `corner` is [dispersion, dispersion].
        """
        model = information.likelihood.model
        field = model.cost_field
        cost_prior = field.stretched_prior(information.state)
        _, dispersion_prior_sd = model.dispersion.prior
        corner = corner + np.diag(dispersion_prior_sd**-2)
        self.costs_alone = CostMetric(factor, field, field.step_factors(information.state))
        self.dispersion_alone = DenseMetric(corner)

        def times_precision(values: Floats) -> Floats:
            return times_information(values) + cost_prior.times_precision(values)

        responses = np.array([factor.backward(factor.forward(column)) for column in border])
        precision_responses = np.array([times_precision(response) for response in responses])
        cross = np.tensordot(responses, border, _OVER_COSTS)  # R' C
        quadratic = np.tensordot(responses, precision_responses, _OVER_COSTS)  # R' A R
        schur = corner - cross - cross.T + quadratic

        self._dispersion_sqrt = np.linalg.inv(np.linalg.cholesky(schur)).T
        """inverse(K'), a square root of the dispersion's covariance."""
        self._responses = np.array(
            [self.costs_alone.unstretch(response).ravel() for response in responses]
        )
        """R', unstretched, as [dispersion, flattened latent cost]."""

    def to_position(self, whitened: Floats) -> Floats:
        whitened_costs, whitened_dispersion = self._split(whitened)
        dispersion = self._dispersion_sqrt @ whitened_dispersion
        costs = self.costs_alone.to_position(whitened_costs) - dispersion @ self._responses
        return np.concatenate([costs, dispersion])

    def whiten_gradient(self, gradient: Floats) -> Floats:
        grad_costs, grad_dispersion = self._split(gradient)
        costs = self.costs_alone.whiten_gradient(grad_costs)
        dispersion = (grad_dispersion - self._responses @ grad_costs) @ self._dispersion_sqrt
        return np.concatenate([costs, dispersion])

    def _split(self, vector: Floats) -> tuple[Floats, Floats]:
        cost_entries = self._responses.shape[1]
        return vector[:cost_entries], vector[cost_entries:]
