"""Widens a metric along the few costs that warm-up shows to roam further than it expects.

The information at one point understates the range of a cost whose posterior is flat or has two
humps, such as a little-used transfer. Those costs would set the pace of the whole chain.
"""

from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats
from taproute.sampling.hamiltonian import Metric

_PROBES, _CANDIDATES = 64, 24
_FEWEST_DRAWS = 40
_NOISE_RATIO, _LARGEST_STRETCH = 2.0, 4.0


@dataclass(frozen=True)
class WidenedMetric:
    metric: Metric
    directions: Floats
    """Orthonormal rows, in the metric's white space."""
    stretch: Floats

    def _widen(self, white: Floats) -> Floats:
        return white + ((self.stretch - 1) * (self.directions @ white)) @ self.directions

    def to_position(self, white: Floats) -> Floats:
        return self.metric.to_position(self._widen(white))

    def to_white(self, gradient: Floats) -> Floats:
        return self._widen(self.metric.to_white(gradient))


def widen(
    metric: Metric, levels: Floats, intervals: int, size: int, rng: np.random.Generator
) -> Metric:
    """`levels` is [draw, column]: the daily mean of each column of a position's costs."""
    if len(levels) < _FEWEST_DRAWS:
        return metric
    columns = levels.shape[1]
    probes = (
        metric.to_position(rng.standard_normal(size))[: intervals * columns] for _ in range(_PROBES)
    )
    expected = np.var([probe.reshape(intervals, columns).mean(axis=0) for probe in probes], axis=0)
    chosen = np.argsort(levels.var(axis=0) / expected)[-_CANDIDATES:]
    means = np.zeros((len(chosen), size))
    for mean, column in zip(means, chosen, strict=True):
        mean[column : intervals * columns : columns] = 1 / intervals
    basis, root = np.linalg.qr(np.transpose([metric.to_white(mean) for mean in means]))
    ratios, vectors = np.linalg.eigh(np.cov(np.linalg.solve(root.T, levels[:, chosen].T)))
    wide = ratios > _NOISE_RATIO
    return WidenedMetric(
        metric, vectors[:, wide].T @ basis.T, np.minimum(np.sqrt(ratios[wide]), _LARGEST_STRETCH)
    )
