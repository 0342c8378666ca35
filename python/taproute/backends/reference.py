"""The numpy twin of every Rust kernel, written to be read rather than to be fast."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from taproute.arrays import Floats, Ints
from taproute.backends.tridiagonal import TridiagonalCholesky


class ReferenceFilter:
    def __init__(self, blocks: Floats, coupling: Floats) -> None:
        self.diagonal = [np.linalg.cholesky(blocks[0])]
        self.below = []
        for block, link in zip(blocks[1:], coupling, strict=True):
            below = solve_triangular(self.diagonal[-1], np.diag(link), lower=True).T
            self.below.append(below)
            self.diagonal.append(np.linalg.cholesky(block - below @ below.T))

    def forward(self, values: Floats) -> Floats:
        result = np.empty(values.shape)
        for t, root in enumerate(self.diagonal):
            carried = self.below[t - 1] @ result[t - 1] if t > 0 else 0
            result[t] = solve_triangular(root, values[t] - carried, lower=True)
        return result

    def backward(self, values: Floats) -> Floats:
        result = np.empty(values.shape)
        for t, root in reversed(list(enumerate(self.diagonal))):
            carried = self.below[t].T @ result[t + 1] if t < len(self.below) else 0
            result[t] = solve_triangular(root.T, values[t] - carried, lower=False)
        return result


@dataclass(frozen=True)
class ReferenceBasisFilter:
    basis: Floats
    over_time: TridiagonalCholesky

    def forward(self, values: Floats) -> Floats:
        return self.over_time.forward(values @ self.basis)

    def backward(self, values: Floats) -> Floats:
        return self.over_time.backward(values) @ self.basis.T


@dataclass(frozen=True)
class ReferenceTally:
    used: sparse.csr_array
    row_route: Ints
    row_interval: Ints
    intervals: int

    def add_up(self, trips: Floats) -> Floats:
        shape = self.intervals, self.used.shape[0]
        on_routes = sparse.csr_array((trips, (self.row_interval, self.row_route)), shape)
        return (on_routes @ self.used).toarray()


class ReferenceBackend:
    threads = 1

    def tally(
        self, used: sparse.csr_array, row_route: Ints, row_interval: Ints, intervals: int
    ) -> ReferenceTally:
        return ReferenceTally(used, row_route, row_interval, intervals)

    def information_filter(self, blocks: Floats, coupling: Floats) -> ReferenceFilter:
        return ReferenceFilter(blocks, coupling)

    def basis_filter(
        self, basis: Floats, diagonal: Floats, coupling: Floats
    ) -> ReferenceBasisFilter:
        return ReferenceBasisFilter(basis, TridiagonalCholesky(diagonal, coupling))
