"""A model bound to trips: the likelihood with every trip's path summed out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taproute.arrays import Floats, Ints, State, sum_by
from taproute.backends.protocol import Backend, CellLayout, ChoiceLikelihood, LogitKernels
from taproute.model.choice import Logit
from taproute.model.model import FIRST_ATTRIBUTE, MEAN, VARIANCE, Model
from taproute.plugins import ChoiceSets

_LARGEST = 1e50


@dataclass(frozen=True)
class Rows:
    """For each path of each cell."""

    mean: Floats
    variance: Floats
    attributes: Floats
    """[row, term]"""
    coefficients: Floats
    """[row, term]"""
    log_share: Floats
    share_pullback: Callable[[Floats], Floats]


def _is_sane(values: Floats) -> bool:
    """False for the overflowing values that a diverging trajectory reaches, and for NaN."""
    return bool(values.max() < _LARGEST and values.min() > -_LARGEST)


class Likelihood:
    def __init__(self, model: Model, layout: CellLayout, backend: Backend) -> None:
        self.model, self.layout, self.backend = model, layout, backend
        self.kernels = backend.cells(layout)
        # A subclass may change the shares, so only the plain logit takes the short cut.
        is_logit = type(model.spec.choice) is Logit
        self._logit = self.kernels if is_logit and isinstance(self.kernels, LogitKernels) else None
        self._sets = ChoiceSets(layout.cell_rows, layout.row_cell, self.kernels.log_softmax)

    @cached_property
    def row_origin(self) -> Ints:
        """Each row's position among the flattened [interval, station]."""
        layout = self.layout
        return (layout.cell_interval * layout.stations + layout.cell_origin)[layout.row_cell]

    def rows_at(self, state: State) -> Rows:
        return self.rows_of(self.model.table(state).values, self.model.coefficients.tensor(state))

    def rows_of(self, table: Floats, coefficients: Floats) -> Rows:
        return self._rows(self.kernels.path_sums(table), coefficients)

    def _rows(self, sums: Floats, coefficients: Floats) -> Rows:
        attributes = sums[:, FIRST_ATTRIBUTE:]
        own = coefficients.reshape(-1, coefficients.shape[-1]).take(self.row_origin, axis=0)
        utility = np.einsum("rk,rk->r", attributes, own)
        log_share, pullback = self.model.spec.choice.log_shares(utility, self._sets)
        return Rows(sums[:, MEAN], sums[:, VARIANCE], attributes, own, log_share, pullback)

    def table_gradient(self, table: Floats, coefficients: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient in the table."""
        if not _is_sane(table):
            return -np.inf, np.zeros_like(table)
        if self._logit:
            return self._logit.logit_gradient(table, coefficients)[:2]
        rows = self.rows_of(table, coefficients)
        if rows.variance.min() < 1 / _LARGEST:
            return -np.inf, np.zeros_like(table)
        value, moments = self.kernels.mixture(rows.mean, rows.variance, rows.log_share)
        count, residuals, squares = moments.T
        by_mean = residuals / rows.variance
        by_variance = (squares / rows.variance - count) / (2 * rows.variance)
        by_attributes = rows.share_pullback(count)[:, None] * rows.coefficients
        return value, self.kernels.path_pullback(
            np.column_stack([by_mean, by_variance, by_attributes])
        )

    def given_costs(self, state: State) -> ChoiceLikelihood:
        """The likelihood of the coefficients, with costs and sigma held at `state`."""
        table = self.model.table(state).values
        if self._logit:
            return self._logit.logit_given_costs(table)
        return _GivenCosts(self, self.kernels.path_sums(table))

    def log_posterior(self, state: State) -> float:
        """Up to a constant."""
        model = self.model
        value, _ = self.table_gradient(model.table(state).values, model.coefficients.tensor(state))
        return value + model.log_prior(state)


@dataclass(frozen=True)
class _GivenCosts:
    likelihood: Likelihood
    sums: Floats

    def evaluate(self, coefficients: Floats) -> tuple[float, Floats]:
        likelihood = self.likelihood
        rows = likelihood._rows(self.sums, coefficients)
        value, moments = likelihood.kernels.mixture(rows.mean, rows.variance, rows.log_share)
        by_term = rows.attributes.T * rows.share_pullback(moments[:, 0])
        origins = coefficients[..., 0].size
        gradient = [sum_by(likelihood.row_origin, term, origins) for term in by_term]
        return value, np.stack(gradient, axis=-1).reshape(coefficients.shape)
