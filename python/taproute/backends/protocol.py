"""What a backend offers.

A *cell* is an O-D pair in one interval, a *row* is one path of one cell, and a *term* is one
distinct travel time in a cell. A *table* is [interval, cost, channel]; for the logit kernels its
channels are mean, variance, then the attributes that depend on costs. A *law* is [part, field]; see
`taproute.model.law`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, runtime_checkable

from taproute.arrays import Floats, Ints, group_of_item, sum_by
from taproute.network.routing import Routing


@dataclass(frozen=True)
class CellLayout:
    """Cells in order of interval, with their paths and travel times."""

    routing: Routing
    stations: int
    interval_cells: Ints
    cell_origin: Ints
    cell_rows: Ints
    row_path: Ints
    cell_terms: Ints
    seconds: Floats
    weights: Ints
    """The number of trips behind each term."""
    fixed_attributes: Floats
    """[path, term]: the attributes that do not depend on costs."""
    gaussian: bool
    """Whether the law has one part, so that a one-path cell reduces to count, mean and spread."""

    @cached_property
    def row_cell(self) -> Ints:
        return group_of_item(self.cell_rows)

    @cached_property
    def cell_interval(self) -> Ints:
        return group_of_item(self.interval_cells)

    @cached_property
    def cell_trips(self) -> Floats:
        cells = group_of_item(self.cell_terms)
        return sum_by(cells, self.weights, len(self.cell_origin))


class CellKernels(Protocol):
    def path_sums(self, table: Floats) -> Floats:
        """[row, channel]: the table summed along each row's path, in its interval."""

    def path_pullback(self, values: Floats) -> Floats:
        """The transpose of `path_sums`."""

    def path_gram(self, weights: Floats) -> Floats:
        """[interval, cost, cost]: A' diag(weights) A, for each interval's routing matrix A."""

    def log_softmax(self, utility: Floats) -> Floats:
        """Log shares within each cell."""

    def mixture(self, mean: Floats, variance: Floats, log_share: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and [row, 3]: the responsibility-weighted count, sum of residuals
        and sum of squared residuals."""

    def sample_paths(
        self, mean: Floats, variance: Floats, log_share: Floats, uniforms: Floats
    ) -> Floats:
        """The same moments with each trip wholly on one path, drawn using one uniform each."""


class ChoiceLikelihood(Protocol):
    def evaluate(self, coefficients: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient in the [interval, station, term] coefficients."""


@runtime_checkable
class LogitKernels(Protocol):
    """Optional short cuts for the plain logit. They equal `CellKernels` applied in turn."""

    def logit_gradient(
        self, table: Floats, law: Floats, coefficients: Floats
    ) -> tuple[float, Floats, Floats, Floats]:
        """The log-likelihood, and its gradient in each argument."""

    def logit_given_costs(self, table: Floats, law: Floats) -> ChoiceLikelihood: ...


class InformationFilter(Protocol):
    """The factor L of a precision L L' that is block tridiagonal over intervals.

    `backward(forward(b))` is the mean for the information vector b, and
    `backward(forward(b) + noise)` is a draw.
    """

    def forward(self, values: Floats) -> Floats:
        """Solves L y = values, for [interval, size] values."""

    def backward(self, values: Floats) -> Floats:
        """Solves L' x = values."""


class Backend(Protocol):
    def cells(self, layout: CellLayout) -> CellKernels: ...

    def information_filter(self, blocks: Floats, coupling: Floats) -> InformationFilter:
        """`blocks` is [interval, size, size]. `coupling` is [interval - 1, size]: the diagonals of
        the blocks between neighbouring intervals."""
