"""The Rust backend."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotri

from taproute import _core
from taproute.arrays import Floats, Ints, starts_of


def _filtered_roots(blocks: Floats, coupling: Floats) -> Floats:
    """By LAPACK, as a Rust library of its speed takes minutes to compile."""
    roots = np.empty(blocks.shape)
    for t, block in enumerate(blocks):
        if t:
            # Only lower triangles are filled in or read.
            link, covariance = coupling[t - 1], dpotri(roots[t - 1].T)[0].T
            block = block - link[:, None] * covariance * link
        try:
            roots[t] = np.linalg.cholesky(block)
        except np.linalg.LinAlgError:
            raise ValueError(f"blocks are not positive definite at interval {t}") from None
    return roots


@dataclass(frozen=True)
class RustBackend:
    threads: int = 1
    single: bool = False
    """Single precision, which is several times faster."""
    vector_bits: int = 512
    """The widest registers to use: 256 stops at AVX2, and 128 runs on any processor."""

    def tally(
        self, used: sparse.csr_array, row_route: Ints, row_interval: Ints, intervals: int
    ) -> _core.Tally:
        times = used.data.astype(np.int64)
        starts, items = starts_of(times)[used.indptr], used.indices.astype(np.int64).repeat(times)
        shape = intervals, used.shape[1]
        return _core.Tally(starts, items, row_route, row_interval, shape, self.threads)

    def information_filter(self, blocks: Floats, coupling: Floats) -> _core.InformationFilter:
        return _core.InformationFilter(_filtered_roots(blocks, coupling), coupling)

    def basis_filter(self, basis: Floats, diagonal: Floats, coupling: Floats) -> _core.BasisFilter:
        return _core.BasisFilter(
            basis, diagonal, coupling, self.threads, self.single, self.vector_bits
        )
