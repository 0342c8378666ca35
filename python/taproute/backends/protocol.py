"""What a backend offers to every likelihood and sampler: tallies of flows, and filters."""

from typing import Protocol

from scipy import sparse

from taproute.arrays import Floats, Ints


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
