"""Many small tridiagonal systems, side by side."""

import numpy as np

from taproute.arrays import Floats


class TridiagonalCholesky:
    """The Cholesky factor L of a tridiagonal matrix, for each column at once."""

    def __init__(self, diagonal: Floats, coupling: Floats) -> None:
        self.inverse_diagonal, self.below = np.empty_like(diagonal), np.empty_like(coupling)
        self.inverse_diagonal[0] = diagonal[0] ** -0.5
        for t in range(len(coupling)):
            self.below[t] = coupling[t] * self.inverse_diagonal[t]
            self.inverse_diagonal[t + 1] = (diagonal[t + 1] - self.below[t] ** 2) ** -0.5

    def forward(self, values: Floats) -> Floats:
        """Solves L y = values."""
        result = values * self.inverse_diagonal
        for t, carried in enumerate(self.below * self.inverse_diagonal[1:]):
            result[t + 1] -= carried * result[t]
        return result

    def backward(self, values: Floats) -> Floats:
        """Solves L' x = values."""
        result, carried = values * self.inverse_diagonal, self.below * self.inverse_diagonal[:-1]
        for t in reversed(range(len(carried))):
            result[t] -= carried[t] * result[t + 1]
        return result
