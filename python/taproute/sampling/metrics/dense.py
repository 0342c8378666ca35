"""The metric of a precision that is small enough to hold whole.

With the Cholesky factorisation M = L L', the matrix B = inverse(L') has B B' = inverse(M). So
multiplying by B or by B' is one triangular solve.
"""

from scipy.linalg import cholesky
from scipy.linalg.blas import dtrsv

from taproute.arrays import Floats


class DenseMetric:
    """A `Metric` for any positive definite matrix."""

    def __init__(self, precision: Floats) -> None:
        self.cholesky = cholesky(precision.T, lower=True, check_finite=False)

    def to_position(self, whitened: Floats) -> Floats:
        return dtrsv(self.cholesky, whitened, lower=1, trans=1)

    def whiten_gradient(self, gradient: Floats) -> Floats:
        return dtrsv(self.cholesky, gradient, lower=1)
