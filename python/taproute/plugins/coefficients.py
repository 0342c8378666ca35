"""The seams that say how choice coefficients vary: kernels and coefficient structures."""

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
    graph: nx.Graph
    """Nodes are positions in `labels`; edges join neighbouring stations or intervals."""
    minutes: Floats | None = None
    """Each interval's start. None for stations."""
    coordinates: Floats | None = None
    """[station, 2]: latitude and longitude, NaN where unknown. None for intervals."""


class Kernel(Learnable):
    """A covariance over stations or over intervals."""

    hook = "taproute_kernels"

    @abstractmethod
    def matrix(self, axis: Axis) -> Floats:
        """A symmetric, positive semi-definite matrix with a row for each label."""


@dataclass(frozen=True)
class Factors:
    """Coefficients as a baseline plus products of a station and an interval factor.

    A factor without a kernel is 1. With neither, there is only the baseline.
    """

    station_kernel: Kernel | None = None
    interval_kernel: Kernel | None = None
    rank: int | None = None
    """The number of products, each then weighing on every term. None: one product for each term."""
    term_scale: float = 1
    """With a rank, those weights' covariance is inverse Wishart: this times the identity."""
    term_freedom: float = 5
    groups: tuple[str, ...] = ()
    """Passenger groups, each with an offset of its own in the station factor."""
    group_sd: float = 0


class CoefficientStructure(Learnable):
    """How coefficients vary by origin, interval and passenger group."""

    hook = "taproute_coefficient_structures"

    @abstractmethod
    def factors(self) -> Factors: ...
