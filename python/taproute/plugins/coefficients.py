"""The seams that say how choice coefficients vary: kernels and coefficient structures.

A term's coefficient for the trips that leave station o in interval t is

    coefficient[term, o, t] = q[term] + sum_r U[term, r] V[o, r] W[t, r]

where q is the baseline, and U, V and W are the term, station and interval factors. Each column of V
and of W has a Gaussian prior whose covariance a kernel gives. A coefficient structure says which
factors there are, and how many products r.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from taproute.arrays import Floats
from taproute.plugins.parameters import Learnable

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True)
class Axis:
    """The stations or the intervals, as a kernel sees them."""

    labels: tuple[str, ...]
    """Each station's id, or each interval's start as HH:MM."""
    graph: nx.Graph
    """Its nodes are positions in `labels`. Its edges join neighbouring stations or intervals."""
    minutes: Floats | None = None
    """Each interval's start, in minutes after midnight. None for stations."""
    coordinates: Floats | None = None
    """[station, 2]: latitude and longitude, NaN where unknown. None for intervals."""


class Kernel(Learnable):
    """A covariance over stations or over intervals."""

    hook = "taproute_kernels"

    @abstractmethod
    def matrix(self, axis: Axis) -> Floats:
        """Returns the [label, label] covariance: symmetric and positive semi-definite.

        It may be singular. A kernel that suits only one of the two axes raises `InputError` for the
        other.
        """


@dataclass(frozen=True)
class Factors:
    """Describes coefficients as a baseline plus products of a station and an interval factor.

    A factor without a kernel is 1. With neither kernel, there is only the baseline.
    """

    station_kernel: Kernel | None = None
    """The prior covariance of each column of the station factor."""
    interval_kernel: Kernel | None = None
    """The prior covariance of each column of the interval factor."""
    rank: int | None = None
    """The number of products, each with a weight on every term. None: one product for each term."""
    term_scale: float = 1
    """With a rank, the covariance of those weights has an inverse Wishart prior. Its scale matrix
    is this times the identity."""
    term_freedom: float = 5
    """The degrees of freedom of that inverse Wishart prior."""
    groups: tuple[str, ...] = ()
    """Passenger groups, each with an offset of its own in the station factor."""
    group_sd: float = 0
    """The prior sd of those offsets. It must be positive if there are groups."""


class CoefficientStructure(Learnable):
    """How coefficients vary by origin, interval and passenger group."""

    hook = "taproute_coefficient_structures"

    @abstractmethod
    def factors(self) -> Factors:
        """Returns the kernels, the rank and the groups that make up this structure."""
