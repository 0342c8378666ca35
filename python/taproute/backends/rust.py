"""The Rust backend, which lays arrays out as the routines of `_core` take them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotri

from taproute import _core
from taproute.arrays import Floats, Ints, starts_of


@dataclass(frozen=True)
class RustBackend:
    """The `Backend` in Rust."""

    threads: int = 1
    single: bool = False
    """Whether to work in single precision, which is several times faster."""
    vector_bits: int = 512
    """The widest registers to use: 256 stops at AVX2, and 128 runs on any processor."""

    def tally(
        self, used: sparse.csr_array, row_route: Ints, row_interval: Ints, intervals: int
    ) -> _core.Tally:
        # The routine takes a list of items for each route, with an item repeated for each use.
        uses = used.data.astype(np.int64)
        route_starts = starts_of(uses)[used.indptr]
        route_items = used.indices.astype(np.int64).repeat(uses)
        shape = (intervals, used.shape[1])
        return _core.Tally(route_starts, route_items, row_route, row_interval, shape, self.threads)

    def information_filter(self, precisions: Floats, coupling: Floats) -> _core.InformationFilter:
        return _core.InformationFilter(_filtered_choleskys(precisions, coupling), coupling)

    def basis_filter(self, basis: Floats, diagonal: Floats, coupling: Floats) -> _core.BasisFilter:
        return _core.BasisFilter(
            basis, diagonal, coupling, self.threads, self.single, self.vector_bits
        )


def _filtered_choleskys(precisions: Floats, coupling: Floats) -> Floats:
    """The matrices L_t of `ReferenceFilter`, as [interval, size, size]. With its E_t eliminated,

        L_{t+1} L_{t+1}' = D_{t+1} - diag(c_t) inverse(L_t L_t') diag(c_t)

    LAPACK does this, as a Rust library of its speed takes minutes to compile.
    """
    choleskys = np.empty(precisions.shape)
    for t, precision in enumerate(precisions):
        if t > 0:
            # Only lower triangles are filled in or read.
            covariance = dpotri(choleskys[t - 1].T)[0].T
            precision = precision - coupling[t - 1][:, None] * covariance * coupling[t - 1]
        try:
            choleskys[t] = np.linalg.cholesky(precision)
        except np.linalg.LinAlgError:
            raise ValueError(f"blocks are not positive definite at interval {t}") from None
    return choleskys
