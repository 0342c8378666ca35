"""What a metric offers, and the plain dense one."""

from typing import Protocol

from scipy.linalg import cholesky
from scipy.linalg.blas import dtrsv

from taproute.arrays import Floats


class Metric(Protocol):
    """B, where B B' approximates the posterior covariance."""

    def to_position(self, white: Floats) -> Floats:
        """B white"""

    def to_white(self, gradient: Floats) -> Floats:
        """B' gradient"""


class DenseMetric:
    def __init__(self, precision: Floats) -> None:
        self.root = cholesky(precision.T, lower=True, check_finite=False)

    def to_position(self, white: Floats) -> Floats:
        return dtrsv(self.root, white, lower=1, trans=1)

    def to_white(self, gradient: Floats) -> Floats:
        return dtrsv(self.root, gradient, lower=1)
