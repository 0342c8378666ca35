"""A model bound to trips: the likelihood with every trip's path summed out."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from taproute.arrays import Floats, State
from taproute.backends.protocol import Backend, CellKernels, CellLayout, LogitKernels
from taproute.model import law as laws
from taproute.model.choice import Logit
from taproute.model.choices import Choices, Rows
from taproute.model.model import VARIANCE, CostTable, Model
from taproute.model.observed import Observed

GivenCosts = Callable[[Floats], tuple[float, Floats]]
"""The log-likelihood of a coefficient tensor, and its gradient."""

_LARGEST = 1e50


def _is_sane(table: CostTable) -> bool:
    """False for the overflowing values that a diverging trajectory reaches, and for NaN."""
    bounded = all(x.max() < _LARGEST and x.min() > -_LARGEST for x in (table.values, table.law))
    return (
        bounded
        and table.law[:, laws.SCALE].min() > 1 / _LARGEST
        and table.values[..., VARIANCE].min() > 1 / _LARGEST**4
    )


class Likelihood(Choices):
    def __init__(self, model: Model, layout: CellLayout, backend: Backend) -> None:
        super().__init__(model, layout, backend)
        # A subclass may change the shares, so only the plain logit takes the short cut.
        is_logit = type(model.spec.choice) is Logit
        self._logit = self.kernels if is_logit and isinstance(self.kernels, LogitKernels) else None
        self.observed = Observed(model, layout, backend) if model.spec.evidence else None

    @cached_property
    def _part_kernels(self) -> CellKernels:
        """With a row for each part of each path, the Gaussian kernels serve any law."""
        layout, parts = self.layout, self.model.spread.part_count
        if parts == 1:
            return self.kernels
        row_path = np.repeat(layout.row_path, parts)
        return self.backend.cells(
            replace(layout, cell_rows=layout.cell_rows * parts, row_path=row_path)
        )

    def mixture(self, rows: Rows, law: Floats) -> tuple[float, Floats, Floats, Floats, Floats]:
        """The trips' log-likelihood, and its gradients in the rows' means, variances and log shares
        (which is the trips expected on each), and in the law."""
        mean, variance, log_share = laws.expand(law, rows.mean, rows.variance, rows.log_share)
        value, moments = self._part_kernels.mixture(
            mean.ravel(), variance.ravel(), log_share.ravel()
        )
        count, residuals, squares = moments.T.reshape(3, *mean.shape)
        by_variance = (squares / variance - count) / (2 * variance)
        return value, *laws.collect(law, rows.variance, residuals / variance, by_variance, count)

    def sample_paths(self, rows: Rows, law: Floats, rng: np.random.Generator) -> Floats:
        """[row, part]: the trips on each, once every trip's path is drawn given its time."""
        mean, variance, log_share = laws.expand(law, rows.mean, rows.variance, rows.log_share)
        uniforms = rng.random(self.layout.weights.sum())
        moments = self._part_kernels.sample_paths(
            mean.ravel(), variance.ravel(), log_share.ravel(), uniforms
        )
        return moments[:, 0].reshape(mean.shape)

    def table_gradient(
        self, table: CostTable, coefficients: Floats
    ) -> tuple[float, Floats, Floats]:
        """The log-likelihood, and its gradients in the table's values and in its law."""
        if not _is_sane(table):
            return -np.inf, np.zeros_like(table.values), np.zeros_like(table.law)
        if self._logit:
            value, by_values, by_law, _ = self._logit.logit_gradient(
                table.values, table.law, coefficients
            )
        else:
            rows = self.rows(self.kernels.path_sums(table.values), coefficients)
            value, by_mean, by_variance, by_log_share, by_law = self.mixture(rows, table.law)
            by_values = self.to_table(rows, by_mean, by_variance, by_log_share)
        if observed := self.observed:
            rows = observed.rows(observed.kernels.path_sums(table.values), coefficients)
            extra, by_log_share = observed.log_density(rows)
            nothing = np.zeros_like(by_log_share)
            value, by_values = (
                value + extra,
                by_values + observed.to_table(rows, nothing, nothing, by_log_share),
            )
        return value, by_values, by_law

    def given_costs(self, state: State) -> GivenCosts:
        """With costs, sigma and the law held at `state`."""
        table = self.model.table(state)
        sources = [
            self._logit.logit_given_costs(table.values, table.law).evaluate
            if self._logit
            else _of_coefficients(self, table, lambda rows: self.mixture(rows, table.law)[::3])
        ]
        if self.observed:
            sources.append(_of_coefficients(self.observed, table, self.observed.log_density))

        def log_likelihood(tensor: Floats) -> tuple[float, Floats]:
            coefficients, slope = self.model.signed(tensor)
            values, gradients = zip(*(source(coefficients) for source in sources), strict=True)
            return sum(values), sum(gradients) * slope

        return log_likelihood

    def log_posterior(self, state: State) -> float:
        """Up to a constant."""
        model = self.model
        return self.table_gradient(model.table(state), model.tastes(state))[0] + model.log_prior(
            state
        )


def _of_coefficients(
    choices: Choices, table: CostTable, of_rows: Callable[[Rows], tuple[float, Floats]]
) -> GivenCosts:
    sums = choices.kernels.path_sums(table.values)

    def log_likelihood(coefficients: Floats) -> tuple[float, Floats]:
        rows = choices.rows(sums, coefficients)
        value, by_log_share = of_rows(rows)
        return value, choices.to_coefficients(rows, by_log_share)

    return log_likelihood
