"""What a backend offers.

A *cell* is an O-D pair in one interval, a *row* is one path of one cell, and a *term* is one
distinct travel time in a cell. A *table* is [interval, cost, channel], whose channels are mean,
variance, then the attributes that depend on costs. *Coefficients* are [interval, station, term]. A
*law* is [part, field]; see `taproute.backends.parts`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, Ints, group_of_item, ranges, starts_of, sum_by
from taproute.network.paths.routing import Routing


@dataclass(frozen=True)
class CellLayout:
    """Cells in order of interval, with their paths and travel times."""

    routing: Routing
    stations: int
    """With passenger groups, each station counts once for each."""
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

    def subset(self, cells: Ints) -> "CellLayout":
        """Just these cells, which must be in rising order."""
        rows, terms = (np.diff(starts)[cells] for starts in (self.cell_rows, self.cell_terms))
        own_terms = ranges(self.cell_terms[cells], terms)
        return replace(
            self,
            interval_cells=np.searchsorted(cells, self.interval_cells),
            cell_origin=self.cell_origin[cells],
            cell_rows=starts_of(rows),
            row_path=self.row_path[ranges(self.cell_rows[cells], rows)],
            cell_terms=starts_of(terms),
            seconds=self.seconds[own_terms],
            weights=self.weights[own_terms],
        )

    @cached_property
    def row_cell(self) -> Ints:
        return group_of_item(self.cell_rows)

    @cached_property
    def cell_interval(self) -> Ints:
        return group_of_item(self.interval_cells)

    @cached_property
    def row_origin(self) -> Ints:
        """Each row's position among the flattened [interval, station]."""
        return (self.cell_interval * self.stations + self.cell_origin)[self.row_cell]

    @cached_property
    def cell_trips(self) -> Floats:
        cells = group_of_item(self.cell_terms)
        return sum_by(cells, self.weights, len(self.cell_origin))


MEAN, VARIANCE, FIRST_ATTRIBUTE = range(3)
"""The channels of a table."""


class GivenCosts(Protocol):
    def of_shares(self, log_share: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and its gradient in the log shares. A cell's only path is taken to
        have the share 1, and gets the gradient 0."""


class CellKernels(Protocol):
    def path_sums(self, table: Floats) -> Floats:
        """[row, channel]: the table summed along each row's path, in its interval."""

    def path_pullback(self, values: Floats) -> Floats:
        """The transpose of `path_sums`."""

    def path_gram(self, weights: Floats) -> Floats:
        """[interval, cost, cost]: A' diag(weights) A, for each interval's routing matrix A."""

    def log_softmax(self, utility: Floats) -> Floats:
        """Log shares within each cell."""

    def utilities(self, table: Floats, coefficients: Floats) -> Floats:
        """Each row's utility, or 0 where its cell has no other row."""

    def utility_pullback(
        self, table: Floats, coefficients: Floats, by_utility: Floats
    ) -> tuple[Floats, Floats]:
        """From gradients in `utilities` to those in the table and in the coefficients."""

    def gradient(
        self, table: Floats, law: Floats, log_share: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Each interval's log-likelihood, and its gradient in each argument. That in the log
        shares is the trips expected on each row."""

    def given_costs(self, table: Floats, law: Floats) -> GivenCosts: ...

    def draw_paths(self, table: Floats, law: Floats, log_share: Floats, seed: int) -> Floats:
        """[2, row]: the trips on each row when paths are drawn given the travel times, and when
        they are drawn from the shares alone."""

    def sample_paths(
        self, mean: Floats, variance: Floats, log_share: Floats, uniforms: Floats
    ) -> Floats:
        """[row, 3]: the count, sum of residuals and sum of squared residuals of each row's trips,
        once each trip's path is drawn under a Gaussian law with its own uniform."""


class LogitGivenCosts(GivenCosts, Protocol):
    def of_logit(self, coefficients: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient in the coefficients."""


@runtime_checkable
class LogitKernels(Protocol):
    """Optional short cuts for the plain logit. They equal `CellKernels` applied in turn."""

    def logit_gradient(
        self, table: Floats, law: Floats, coefficients: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each interval's log-likelihood, and its gradient in the table and in the law."""

    def given_costs(self, table: Floats, law: Floats) -> LogitGivenCosts: ...


class InformationFilter(Protocol):
    """The factor L of a precision L L' that is block tridiagonal over intervals.

    `backward(forward(b))` is the mean for the information vector b, and
    `backward(forward(b) + noise)` is a draw.
    """

    def forward(self, values: Floats) -> Floats:
        """Solves L y = values, for [interval, size] values."""

    def backward(self, values: Floats) -> Floats:
        """Solves L' x = values."""


class Tally(Protocol):
    def add_up(self, trips: Floats) -> Floats:
        """[interval, item]: each row's trips, added to the items that its route uses."""


class Backend(Protocol):
    @property
    def threads(self) -> int: ...

    def cells(self, layout: CellLayout) -> CellKernels: ...

    def tally(
        self, used: sparse.csr_array, row_route: Ints, row_interval: Ints, intervals: int
    ) -> Tally:
        """`used` is [route, item], and holds how many times the route uses the item."""

    def information_filter(self, blocks: Floats, coupling: Floats) -> InformationFilter:
        """`blocks` is [interval, size, size]. `coupling` is [interval - 1, size]: the diagonals of
        the blocks between neighbouring intervals."""

    def basis_filter(self, basis: Floats, diagonal: Floats, coupling: Floats) -> InformationFilter:
        """For values whose coordinates along the columns of `basis` are independent, each with a
        tridiagonal precision: `diagonal` is [interval, coordinate]."""
