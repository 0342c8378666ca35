"""The prior on costs over the day, and the softplus that can keep them positive."""

from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats
from taproute.backends.tridiagonal import TridiagonalCholesky
from taproute.plugins import Walk

SOFTNESS_SECONDS = 10.0
"""Above about 40 s a positive cost is its latent value, to within 0.2 s."""


@dataclass(frozen=True)
class MarkovPrior:
    """A Gaussian, independent between costs, whose precision over intervals is tridiagonal."""

    mean: Floats
    """[interval, cost]"""
    diagonal: Floats
    """[interval, cost]"""
    coupling: Floats
    """[interval - 1, cost]: the precision between each interval and the next."""

    @classmethod
    def of_walk(cls, walk: Walk, intervals: int, costs: int) -> "MarkovPrior":
        precision = np.broadcast_to(np.asarray(walk.step_sd, float) ** -2, (intervals - 1, costs))
        diagonal = np.zeros((intervals, costs))
        diagonal[0] = np.asarray(walk.first_sd, float) ** -2
        diagonal[1:] += precision
        diagonal[:-1] += precision * walk.persistence**2
        return cls(walk.mean + np.zeros_like(diagonal), diagonal, -precision * walk.persistence)

    def times_precision(self, values: Floats) -> Floats:
        product = self.diagonal * values
        product[1:] += self.coupling * values[:-1]
        product[:-1] += self.coupling * values[1:]
        return product

    def log_density(self, values: Floats) -> tuple[float, Floats]:
        """Up to a constant, with its gradient."""
        shortfall = self.mean - values
        gradient = self.times_precision(shortfall)
        return -0.5 * float(np.vdot(shortfall, gradient)), gradient

    def variances(self) -> Floats:
        root = TridiagonalCholesky(self.diagonal, self.coupling)
        variances = root.inverse_diagonal**2
        for t in reversed(range(len(root.below))):
            variances[t] *= 1 + root.below[t] ** 2 * variances[t + 1]
        return variances

    def draw(self, rng: np.random.Generator) -> Floats:
        root = TridiagonalCholesky(self.diagonal, self.coupling)
        return self.mean + root.backward(rng.standard_normal(self.mean.shape))


def softplus(latent: Floats, softness: float = SOFTNESS_SECONDS) -> tuple[Floats, Floats]:
    """Positive values, and their slope.

    Unlike `exp`, this leaves sums of ordinary costs linear, which the sampler's metric relies on.
    """
    # The floor keeps a cost above zero even in the single precision that draws are stored in.
    tail = np.exp(np.maximum(np.abs(latent) / -softness, -80))
    seconds = np.maximum(latent, 0) + softness * np.log1p(tail)
    return seconds, np.where(latent > 0, 1, tail) / (1 + tail)
