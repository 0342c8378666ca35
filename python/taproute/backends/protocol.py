"""What a backend offers to every likelihood and sampler: tallies of flows, and filters."""

from typing import Protocol

from scipy import sparse

from taproute.arrays import Floats, Ints


class InformationFilter(Protocol):
    """A factor L of a precision P = L L' that is block tridiagonal over intervals.

    A Gaussian in information form has a density proportional to exp(b'x - x'P x / 2). Then

        its mean, inverse(P) b,  is  backward(forward(b))
        a draw                   is  backward(forward(b) + z),    z ~ N(0, I)

    See Rue (2001), "Fast sampling of Gaussian Markov random fields". Both methods take and return
    [interval, size] arrays.
    """

    def forward(self, values: Floats) -> Floats:
        """Solves L y = values."""

    def backward(self, values: Floats) -> Floats:
        """Solves L' x = values."""


class Tally(Protocol):
    """Counts the trips that use each of some items, such as links, in each interval."""

    def add_up(self, trips: Floats) -> Floats:
        """Adds each row's trips to the items that its route uses. Returns [interval, item]."""


class Backend(Protocol):
    """Makes tallies and filters, whose routines run either in Rust or in numpy."""

    @property
    def threads(self) -> int: ...

    def tally(
        self, used: sparse.csr_array, row_route: Ints, row_interval: Ints, intervals: int
    ) -> Tally:
        """`used` is [route, item], and holds how many times the route uses the item."""

    def information_filter(self, precisions: Floats, coupling: Floats) -> InformationFilter:
        """Factorises the P that has P[t, t] = precisions[t] and P[t, t + 1] = diag(coupling[t]).

        `precisions` is [interval, size, size], and `coupling` is [interval - 1, size].
        """

    def basis_filter(self, basis: Floats, diagonal: Floats, coupling: Floats) -> InformationFilter:
        """A factor for values whose coordinates along the columns of `basis` are independent.

        Each coordinate has a tridiagonal precision over intervals. `diagonal` is
        [interval, coordinate], and `coupling` is [interval - 1, coordinate].
        """
