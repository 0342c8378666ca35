"""From a coefficient structure's kernels to the square roots through which they are used.

A factor's column with the prior N(0, K) is written R z, where R R' = K and z is standard normal.
Smooth kernels are numerically singular, so they have no Cholesky factor or inverse. R comes instead
from the eigendecomposition K = Q diag(e) Q', in one of two forms:

    thin:        R = Q diag(sqrt(e)),  without the columns whose eigenvalues are negligible
    symmetric:   R = Q diag(sqrt(e + jitter)) Q'

The thin form is the Karhunen-Loeve expansion, and leaves fewer values to sample. The symmetric form
is for kernels whose options are learned: it keeps every column, and changes smoothly with them.

With passenger groups, station s of group g has the value (R z)[s] + group_sd z_g, for one more
standard normal z_g. So the station axis has the square root

    [ R   group_sd   0         ... ]    the stations of the first group
    [ R   0          group_sd  ... ]    the stations of the second, and so on.
"""

import networkx as nx
import numpy as np

from taproute.arrays import Floats
from taproute.errors import InputError
from taproute.network.network import Network
from taproute.plugins import Axis, Factors, Kernel
from taproute.spec.sections import Time

INTERVAL = 0
STATION = 1
TERM = 2
AXES = (INTERVAL, STATION, TERM)
"""The axes of the coefficient tensor."""

# Each of these is relative to the largest eigenvalue.
_NEGLIGIBLE_EIGENVALUE = 1e-10
_JITTER = 1e-8
_ROUNDING_ERROR = 1e-8
"""How far a matrix may be from symmetric, or an eigenvalue below zero."""


def station_axis(network: Network) -> Axis:
    return Axis(network.stations, network.graph, coordinates=network.places)


def interval_axis(time: Time) -> Axis:
    minutes = np.array(time.start_minutes, dtype=float)
    return Axis(time.labels, nx.path_graph(len(minutes)), minutes)


def kernel_sqrts(
    factors: Factors, stations: Axis, intervals: Axis, symmetric: bool
) -> dict[int, Floats]:
    """R for each of `INTERVAL` and `STATION` that the coefficients vary over."""
    sqrts = {}
    if factors.interval_kernel:
        sqrts[INTERVAL] = kernel_sqrt(factors.interval_kernel, intervals, symmetric)
    if factors.station_kernel:
        sqrts[STATION] = kernel_sqrt(factors.station_kernel, stations, symmetric)
    if factors.groups:
        groups = len(factors.groups)
        station_count = len(stations.labels)
        shared = sqrts.get(STATION, np.empty((station_count, 0)))
        offsets = factors.group_sd * np.eye(groups).repeat(station_count, axis=0)
        sqrts[STATION] = np.hstack([np.tile(shared, (groups, 1)), offsets])
    return sqrts


def kernel_sqrt(kernel: Kernel, axis: Axis, symmetric: bool = False) -> Floats:
    """R, where R R' is the kernel's matrix over the axis."""
    try:
        eigenvalues, eigenvectors = _checked_eigendecomposition(kernel, axis)
    except InputError as error:
        raise InputError(f"the kernel {kernel.kind!r} will not do: {error}") from None
    largest = eigenvalues[-1]
    if symmetric:
        sds = np.sqrt(np.maximum(eigenvalues, 0) + _JITTER * largest)
        return (eigenvectors * sds) @ eigenvectors.T
    kept = eigenvalues > _NEGLIGIBLE_EIGENVALUE * largest
    return eigenvectors[:, kept] * np.sqrt(eigenvalues[kept])


def _checked_eigendecomposition(kernel: Kernel, axis: Axis) -> tuple[Floats, Floats]:
    """The rising eigenvalues and the eigenvectors of a matrix that must be a covariance."""
    matrix = np.asarray(kernel.matrix(axis), dtype=float)
    size = len(axis.labels)
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise InputError(f"it must give a finite {size} x {size} matrix. Correct the plugin.")
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    tolerance = _ROUNDING_ERROR * eigenvalues[-1]
    if tolerance <= 0 or eigenvalues[0] < -tolerance or np.abs(matrix - matrix.T).max() > tolerance:
        raise InputError("its matrix is not a covariance. Change its options.")
    return eigenvalues, eigenvectors
