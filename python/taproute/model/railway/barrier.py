"""A soft barrier in the prior, which keeps each walk's latent series from sinking under its floor.

Far under the floor, the series no longer changes the walk, so the trips say nothing of it. Above
the floor they may fix it closely. No one step size suits both, and chains would linger below.

Let w be the daily mean of a walk's own series, without any shared pattern. Its prior density is
multiplied by

    exp(-max(floor - w, 0)^2 / (2 s^2)),    s = 12 seconds
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from taproute.arrays import Floats, sum_by
from taproute.model.costs.prior import MarkovPrior

_SD_SECONDS = 12.0
_MOST_TRIES = 200


@dataclass(frozen=True)
class Barrier:
    series: sparse.csr_array
    """[walk, column]: 1 for each latent series that is the walk's own."""
    floor: float

    def _depth(self, latent: Floats) -> Floats:
        """How far each walk is into the barrier, in sds."""
        return np.maximum(self.floor - self.series @ latent.mean(axis=0), 0) / _SD_SECONDS

    def log_factor(self, latent: Floats) -> tuple[float, Floats]:
        """The log of the factor above, and its gradient, which is the same in every interval."""
        depth = self._depth(latent)
        return -0.5 * float(depth @ depth), (depth / _SD_SECONDS) @ self.series / len(latent)

    def draw(self, prior: MarkovPrior, rng: np.random.Generator) -> Floats:
        """Draws from the prior times the factor, by rejection within each group of columns.

        A platform's walks in and out share a series. Columns of different groups share no walk.
        """
        groups, column_group = connected_components(self.series.T @ self.series)
        walk_group = column_group[self.series.indices[self.series.indptr[:-1]]]
        latent = np.empty_like(prior.mean)
        is_pending = np.ones(groups, bool)
        # A spec may centre a walk far under its floor, where hardly any draw would be accepted.
        for _ in range(_MOST_TRIES):
            redrawn = is_pending[column_group]
            latent[:, redrawn] = prior.draw(rng)[:, redrawn]
            penalty = sum_by(walk_group, 0.5 * self._depth(latent) ** 2, groups)
            is_pending &= rng.exponential(size=groups) < penalty
            if not is_pending.any():
                break
        return latent
