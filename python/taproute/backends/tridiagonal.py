"""Many small tridiagonal systems, solved side by side.

A positive definite tridiagonal matrix with diagonal d and off-diagonal c is L L', where L has l on
its diagonal, e just below that, and nothing else:

    l_0 = sqrt(d_0)
    e_t = c_t / l_t
    l_{t+1} = sqrt(d_{t+1} - e_t^2)

See Golub and Van Loan, "Matrix Computations".
"""

import numpy as np

from taproute.arrays import Floats


class TridiagonalCholesky:
    """The factor L for each column of some [interval, column] arrays.

    `inverse_diagonal` holds 1 / l. `below` holds e, and like `coupling` it has one interval fewer.
    """

    def __init__(self, diagonal: Floats, coupling: Floats) -> None:
        self.inverse_diagonal = np.empty_like(diagonal)
        self.below = np.empty_like(coupling)
        self.inverse_diagonal[0] = diagonal[0] ** -0.5
        for t in range(len(coupling)):
            self.below[t] = coupling[t] * self.inverse_diagonal[t]
            self.inverse_diagonal[t + 1] = (diagonal[t + 1] - self.below[t] ** 2) ** -0.5

    def forward(self, values: Floats) -> Floats:
        """Solves L y = values, by y_{t+1} = (values_{t+1} - e_t y_t) / l_{t+1}."""
        solution = values * self.inverse_diagonal
        multipliers = self.below * self.inverse_diagonal[1:]
        for t, multiplier in enumerate(multipliers):
            solution[t + 1] -= multiplier * solution[t]
        return solution

    def backward(self, values: Floats) -> Floats:
        """Solves L' x = values, by x_t = (values_t - e_t x_{t+1}) / l_t."""
        solution = values * self.inverse_diagonal
        multipliers = self.below * self.inverse_diagonal[:-1]
        for t in reversed(range(len(multipliers))):
            solution[t] -= multipliers[t] * solution[t + 1]
        return solution
