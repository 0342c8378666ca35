"""Built-in kernels, and the square root through which any kernel is used."""

from typing import Literal

import networkx as nx
import numpy as np
from pydantic import Field
from scipy.linalg import expm

from taproute.arrays import Floats
from taproute.errors import InputError
from taproute.plugins import Axis, Kernel, hookimpl

_NEGLIGIBLE_EIGENVALUE = 1e-10
_ROUNDING = 1e-8


class Diffusion(Kernel):
    """expm(-alpha L) for the graph's normalised Laplacian L."""

    kind: Literal["diffusion"] = "diffusion"
    alpha: float = Field(default=0.2, ge=0)
    variance: float = Field(default=1, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        laplacian = nx.normalized_laplacian_matrix(axis.graph, range(len(axis.labels))).toarray()
        return self.variance * expm(-self.alpha * laplacian)


class SquaredExponential(Kernel):
    kind: Literal["squared_exponential"] = "squared_exponential"
    lengthscale_minutes: float = Field(default=90, gt=0)
    variance: float = Field(default=0.004, gt=0)

    def matrix(self, axis: Axis) -> Floats:
        if axis.minutes is None:
            raise InputError("it measures time, so it cannot span stations. Use 'diffusion'.")
        gaps = np.subtract.outer(axis.minutes, axis.minutes) / self.lengthscale_minutes
        return self.variance * np.exp(-0.5 * gaps**2)


def kernel_root(kernel: Kernel, axis: Axis) -> Floats:
    """R with R R' the kernel's matrix, and a column for each direction that it allows.

    Smooth kernels are numerically singular, so they have no Cholesky factor or inverse.
    """
    try:
        matrix, size = np.asarray(kernel.matrix(axis), dtype=float), len(axis.labels)
        if matrix.shape != (size, size) or not np.isfinite(matrix).all():
            raise InputError(f"it must give a finite {size} x {size} matrix. Correct the plugin.")
        values, vectors = np.linalg.eigh(matrix)
        tolerance = _ROUNDING * values[-1]
        if tolerance <= 0 or values[0] < -tolerance or np.abs(matrix - matrix.T).max() > tolerance:
            raise InputError("its matrix is not a covariance. Change its options.")
    except InputError as error:
        raise InputError(f"the kernel {kernel.kind!r} will not do: {error}") from None
    kept = values > _NEGLIGIBLE_EIGENVALUE * values[-1]
    return vectors[:, kept] * np.sqrt(values[kept])


@hookimpl
def taproute_kernels() -> list[type[Kernel]]:
    return [Diffusion, SquaredExponential]
