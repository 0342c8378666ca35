"""Built-in kernels."""

from typing import Literal

import networkx as nx
import numpy as np
from pydantic import Field
from scipy.linalg import expm
from scipy.spatial.distance import cdist

from taproute.arrays import Floats
from taproute.errors import InputError
from taproute.network.geography import in_space
from taproute.plugins import Axis, Kernel, hookimpl


def _laplacian(axis: Axis) -> Floats:
    return nx.normalized_laplacian_matrix(axis.graph, range(len(axis.labels))).toarray()


def _minutes_apart(axis: Axis) -> Floats:
    if axis.minutes is None:
        raise InputError("it measures time, so it cannot span stations. Use 'diffusion'.")
    return np.abs(np.subtract.outer(axis.minutes, axis.minutes))


def _matern(gaps: Floats, nu: float) -> Floats:
    scaled = np.sqrt(2 * nu) * gaps
    return (1 + (nu > 1) * scaled + (nu > 2) * scaled**2 / 3) * np.exp(-scaled)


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
        return self.variance * np.linalg.inv(
            np.eye(len(axis.labels)) + self.alpha * _laplacian(axis)
        )


class Geographic(Kernel):
    """Matern in the straight-line distance between stations."""

    kind: Literal["geographic"] = "geographic"
    lengthscale_km: float = Field(default=2, gt=0)
    nu: Literal[0.5, 1.5, 2.5] = 1.5  # type: ignore[valid-type]
    """Smoothness."""
    variance: float = Field(default=1, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        if axis.coordinates is None:
            raise InputError("it measures distance, so it cannot span intervals. Use 'matern'.")
        for position in np.flatnonzero(np.isnan(axis.coordinates).any(axis=1)):
            raise InputError(
                f"{axis.labels[position]!r} has no lat and lon. Add them to stations.csv."
            )
        points = in_space(axis.coordinates)
        return self.variance * _matern(cdist(points, points) / self.lengthscale_km, self.nu)


class SquaredExponential(Kernel):
    """Very smooth change over the day."""

    kind: Literal["squared_exponential"] = "squared_exponential"
    lengthscale_minutes: float = Field(default=90, gt=0)
    variance: float = Field(default=0.004, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        return self.variance * np.exp(-0.5 * (_minutes_apart(axis) / self.lengthscale_minutes) ** 2)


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
    """Of the likeness within a period; smaller is sharper."""
    variance: float = Field(default=0.004, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        phase = np.sin(np.pi * _minutes_apart(axis) / self.period_minutes)
        return self.variance * np.exp(-2 * (phase / self.lengthscale) ** 2)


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
        return np.sum([part.matrix(axis) for part in self.parts], axis=0)


class Product(Kernel):
    """Alike only where every part says so."""

    kind: Literal["product"] = "product"
    parts: tuple[Kernel, ...] = Field(min_length=2)

    def matrix(self, axis: Axis) -> Floats:
        return np.prod([part.matrix(axis) for part in self.parts], axis=0)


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
