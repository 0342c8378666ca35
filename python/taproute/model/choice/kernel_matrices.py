"""From a coefficient structure's kernels to the square roots through which they are used."""

import networkx as nx
import numpy as np

from taproute.arrays import Floats
from taproute.errors import InputError
from taproute.network.network import Network
from taproute.plugins import Axis, Factors, Kernel
from taproute.spec.sections import Time

INTERVAL, STATION, TERM = range(3)
_NEGLIGIBLE_EIGENVALUE, _ROUNDING, _JITTER = 1e-10, 1e-8, 1e-8


def station_axis(network: Network) -> Axis:
    return Axis(network.stations, network.graph, coordinates=network.places)


def interval_axis(time: Time) -> Axis:
    minutes = np.array(time.start_minutes, dtype=float)
    return Axis(time.labels, nx.path_graph(len(minutes)), minutes)


def kernel_sqrt(kernel: Kernel, axis: Axis, symmetric: bool = False) -> Floats:
    """R with R R' the kernel's matrix, and a column for each direction that it allows.

    Smooth kernels are numerically singular, so they have no Cholesky factor or inverse. The
    `symmetric` root keeps every column, and changes smoothly with the kernel's options.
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
    if symmetric:
        return (vectors * np.sqrt(np.maximum(values, 0) + _JITTER * values[-1])) @ vectors.T
    kept = values > _NEGLIGIBLE_EIGENVALUE * values[-1]
    return vectors[:, kept] * np.sqrt(values[kept])


def kernel_sqrts(
    factors: Factors, stations: Axis, intervals: Axis, symmetric: bool
) -> dict[int, Floats]:
    """With groups, the station root has a row for each station of each group in turn."""
    given = {
        INTERVAL: (factors.interval_kernel, intervals),
        STATION: (factors.station_kernel, stations),
    }
    roots = {
        at: kernel_sqrt(kernel, axis, symmetric) for at, (kernel, axis) in given.items() if kernel
    }
    if groups := len(factors.groups):
        count = len(stations.labels)
        shared = np.tile(roots.get(STATION, np.empty((count, 0))), (groups, 1))
        roots[STATION] = np.hstack(
            [shared, factors.group_sd * np.eye(groups).repeat(count, axis=0)]
        )
    return roots
