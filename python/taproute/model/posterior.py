"""A model bound to trips: the likelihood with every trip's path summed out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from taproute.arrays import Floats, Ints, State
from taproute.backends.protocol import VARIANCE, Backend, CellLayout, LogitKernels
from taproute.builtins.choice_models import Logit
from taproute.model.choice.evidence import Observed
from taproute.model.likelihood.mixture.likelihood import Choices
from taproute.model.model import CostTable, Model
from taproute.model.travel_time.law_parts import SCALE

OfCoefficients = Callable[[Floats], tuple[float, Floats]]
"""The log-likelihood of a coefficient tensor, and its gradient."""

_LARGEST = 1e25
"""Sums of such values still fit single precision."""


def _is_sane(table: CostTable) -> bool:
    """False for the overflowing values that a diverging trajectory reaches, and for NaN."""
    bounded = all(np.vdot(own, own) < _LARGEST**2 for own in (table.values, table.law))
    return bounded and table.law[:, SCALE].min() > 0 and table.values[..., VARIANCE].min() > 0


class Likelihood(Choices):
    def __init__(
        self, model: Model, layout: CellLayout, backend: Backend, evidence: bool = True
    ) -> None:
        super().__init__(model, layout, backend)
        # A subclass may change the shares, so only the plain logit takes the short cut.
        is_logit = type(model.spec.choice) is Logit
        self._logit = self.kernels if is_logit and isinstance(self.kernels, LogitKernels) else None
        self.observed = (
            Observed(model, layout, backend) if evidence and model.spec.evidence else None
        )

    def of_cells(self, cells: Ints) -> "Likelihood":
        """That of the trips in some cells, with no outside evidence."""
        return Likelihood(self.model, self.layout.subset(cells), self.backend, evidence=False)

    def of_trips(self, table: CostTable, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """Each interval's log-likelihood, and the gradients in the table's values and law."""
        values, law = table.values, table.law
        if _is_sane(table):
            if self._logit:
                return self._logit.logit_gradient(values, law, coefficients)
            log_share, pull_back = self.log_shares(table, coefficients)
            value, by_values, by_law, counts = self.kernels.gradient(values, law, log_share)
            if np.isfinite(counts).all():
                return value, by_values + pull_back(counts)[0], by_law
        return np.full(len(values), -np.inf), np.zeros(values.shape), np.zeros(law.shape)

    def table_gradient(
        self, table: CostTable, coefficients: Floats
    ) -> tuple[float, Floats, Floats]:
        """The same for the whole day, with any outside evidence."""
        by_interval, by_values, by_law = self.of_trips(table, coefficients)
        value = float(by_interval.sum())
        if self.observed and np.isfinite(value):
            extra, by_extra, _ = self.observed.log_density(table, coefficients)
            value, by_values = value + extra, by_values + by_extra
        return value, by_values, by_law

    def given_costs(self, state: State) -> OfCoefficients:
        """With costs, sigma and the law held at `state`."""
        table = self.model.table(state)
        of_trips = self._of_coefficients(table)

        def log_likelihood(tensor: Floats) -> tuple[float, Floats]:
            coefficients, slope = self.model.signed(tensor)
            value, gradient = of_trips(coefficients)
            if self.observed:
                extra, _, by_extra = self.observed.log_density(table, coefficients)
                value, gradient = value + extra, gradient + by_extra
            return value, gradient * slope

        return log_likelihood

    def _of_coefficients(self, table: CostTable) -> OfCoefficients:
        if self._logit:
            return self._logit.given_costs(table.values, table.law).of_logit
        cache = self.kernels.given_costs(table.values, table.law)

        def log_likelihood(coefficients: Floats) -> tuple[float, Floats]:
            log_share, pull_back = self.log_shares(table, coefficients)
            value, counts = cache.of_shares(log_share)
            return value, pull_back(counts)[1]

        return log_likelihood

    def of_choices(self, state: State) -> Callable[[State], float]:
        """The log-likelihood of states whose costs, variances and law are this one's."""
        model, held = self.model, self.model.table(state)
        cache = self.kernels.given_costs(held.values, held.law)

        def log_likelihood(tried: State) -> float:
            table, coefficients = (
                replace(held, choice=model.choice(model.parameters(tried))),
                model.tastes(tried),
            )
            log_share, _ = self.log_shares(table, coefficients)
            if not np.isfinite(log_share).all():
                return -np.inf
            extra = self.observed.log_density(table, coefficients)[0] if self.observed else 0
            return cache.of_shares(log_share)[0] + extra

        return log_likelihood

    @property
    def variables(self) -> tuple[str, ...]:
        return self.model.variables

    def log_likelihood(self, state: State) -> float:
        return self.table_gradient(self.model.table(state), self.model.tastes(state))[0]

    def log_posterior(self, state: State) -> float:
        """Up to a constant."""
        return self.log_likelihood(state) + self.model.log_prior(state)
