"""Built-in kernels: covariances over stations or over intervals.

Each formula is multiplied by the kernel's `variance`.

**On a graph** (Smola and Kondor 2003, Kernels and regularization on graphs). With the adjacency
matrix A and the diagonal matrix D of degrees, the normalised Laplacian is
L = D^(-1/2) (D - A) D^(-1/2), and

    diffusion                K = expm(-alpha L), which is the paper's K_S
    regularised_laplacian    K = (I + alpha L)^-1

Neither has ones on its diagonal, so `variance` is a scale rather than each station's variance.

**In a distance** d, in minutes or kilometres, with the lengthscale l (Rasmussen and Williams 2006,
Gaussian Processes for Machine Learning, chapter 4):

    squared_exponential      exp(-(d / l)^2 / 2), which is the paper's K_T
    periodic                 exp(-2 (sin(pi d / period) / l)^2)
    matern, geographic       exp(-z)                       for nu = 1/2
                             (1 + z) exp(-z)               for nu = 3/2
                             (1 + z + z^2 / 3) exp(-z)     for nu = 5/2

where z = sqrt(2 nu) d / l. Sums and elementwise products of kernels are kernels too.
"""

from typing import Literal

import networkx as nx
import numpy as np
from pydantic import Field
from scipy.linalg import expm
from scipy.spatial.distance import cdist

from taproute.arrays import Floats
from taproute.network.geography import to_cartesian_km
from taproute.plugins import Axis, InputError, Kernel, hookimpl


def _laplacian(axis: Axis) -> Floats:
    """The normalised Laplacian of the axis's graph."""
    return nx.normalized_laplacian_matrix(axis.graph, range(len(axis.labels))).toarray()


def _minutes_apart(axis: Axis) -> Floats:
    """[interval, interval]: the minutes between their starts."""
    if axis.minutes is None:
        raise InputError("it measures time, so it cannot span stations. Use 'diffusion'.")
    return np.abs(np.subtract.outer(axis.minutes, axis.minutes))


def _kilometres_apart(axis: Axis) -> Floats:
    """[station, station]: the straight-line distances."""
    if axis.coordinates is None:
        raise InputError("it measures distance, so it cannot span intervals. Use 'matern'.")
    unplaced = np.flatnonzero(np.isnan(axis.coordinates).any(axis=1))
    if len(unplaced):
        station = axis.labels[unplaced[0]]
        raise InputError(f"{station!r} has no lat and lon. Add them to stations.csv.")
    points = to_cartesian_km(axis.coordinates)
    return cdist(points, points)


def _matern(distance: Floats, nu: float) -> Floats:
    """The Matern correlation at distances in lengthscales, for nu of 1/2, 3/2 or 5/2."""
    z = np.sqrt(2 * nu) * distance
    if nu < 1:
        return np.exp(-z)
    if nu < 2:
        return (1 + z) * np.exp(-z)
    return (1 + z + z**2 / 3) * np.exp(-z)


class Diffusion(Kernel):
    """expm(-alpha L) for the graph's normalised Laplacian L."""

    kind: Literal["diffusion"] = "diffusion"
    alpha: float = Field(default=0.2, ge=0)
    """Larger reaches further."""
    variance: float = Field(default=1, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        return self.variance * expm(-self.alpha * _laplacian(axis))


class RegularisedLaplacian(Kernel):
    """The inverse of I + alpha L: like diffusion, with a longer reach."""

    kind: Literal["regularised_laplacian"] = "regularised_laplacian"
    alpha: float = Field(default=1, ge=0)
    """Larger reaches further."""
    variance: float = Field(default=1, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        precision = np.eye(len(axis.labels)) + self.alpha * _laplacian(axis)
        return self.variance * np.linalg.inv(precision)


class Geographic(Kernel):
    """Matern in the straight-line distance between stations."""

    kind: Literal["geographic"] = "geographic"
    lengthscale_km: float = Field(default=2, gt=0)
    nu: Literal[0.5, 1.5, 2.5] = 1.5  # type: ignore[valid-type]
    """Smoothness."""
    variance: float = Field(default=1, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        return self.variance * _matern(_kilometres_apart(axis) / self.lengthscale_km, self.nu)


class SquaredExponential(Kernel):
    """Very smooth change over the day."""

    kind: Literal["squared_exponential"] = "squared_exponential"
    lengthscale_minutes: float = Field(default=90, gt=0)
    variance: float = Field(default=0.004, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        distance = _minutes_apart(axis) / self.lengthscale_minutes
        return self.variance * np.exp(-0.5 * distance**2)


class Matern(Kernel):
    """Change over the day that is rougher as `nu` is smaller."""

    kind: Literal["matern"] = "matern"
    lengthscale_minutes: float = Field(default=90, gt=0)
    nu: Literal[0.5, 1.5, 2.5] = 1.5  # type: ignore[valid-type]
    """Smoothness."""
    variance: float = Field(default=0.004, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        return self.variance * _matern(_minutes_apart(axis) / self.lengthscale_minutes, self.nu)


class Periodic(Kernel):
    """Intervals a whole period apart are alike, as the two peaks may be."""

    kind: Literal["periodic"] = "periodic"
    period_minutes: float = Field(default=570, gt=0)
    lengthscale: float = Field(default=1, gt=0)
    """How far likeness reaches within a period. Smaller is sharper."""
    variance: float = Field(default=0.004, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        sine = np.sin(np.pi * _minutes_apart(axis) / self.period_minutes)
        return self.variance * np.exp(-2 * (sine / self.lengthscale) ** 2)


class Identity(Kernel):
    """Every station or interval on its own."""

    kind: Literal["identity"] = "identity"
    variance: float = Field(default=1, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        return self.variance * np.eye(len(axis.labels))


class Sum(Kernel):
    """Independent effects added up."""

    kind: Literal["sum"] = "sum"
    parts: tuple[Kernel, ...] = Field(min_length=2)

    def matrix(self, axis: Axis) -> Floats:
        return np.sum([kernel.matrix(axis) for kernel in self.parts], axis=0)


class Product(Kernel):
    """Alike only where every one of its kernels says so."""

    kind: Literal["product"] = "product"
    parts: tuple[Kernel, ...] = Field(min_length=2)

    def matrix(self, axis: Axis) -> Floats:
        return np.prod([kernel.matrix(axis) for kernel in self.parts], axis=0)


@hookimpl
def taproute_kernels() -> list[type[Kernel]]:
    return [
        Diffusion,
        RegularisedLaplacian,
        Geographic,
        SquaredExponential,
        Matern,
        Periodic,
        Identity,
        Sum,
        Product,
    ]
