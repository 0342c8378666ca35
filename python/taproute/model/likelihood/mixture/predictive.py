"""The posterior predictive law of a travel time: a Gaussian mixture over draws and paths."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from taproute.arrays import Floats, Ints

_TAIL_SDS, _POINTS_PER_SD, _MOST_POINTS = 6, 1.4, 1024

_QUANTILE_SECONDS = 0.01

_MOST_QUANTILE_STEPS = 60


def _normal_density(score: Floats) -> Floats:
    return np.exp(-0.5 * score**2) / np.sqrt(2 * np.pi)


def _mean_distance(gap: Floats, sd: Floats) -> Floats:
    """E|X| for X normal with mean `gap`."""
    score = gap / sd
    return gap * (2 * ndtr(score) - 1) + 2 * sd * _normal_density(score)


@dataclass(frozen=True)
class GaussianMixtures:
    """Each array is [mixture, draw, component]; a draw's shares add up to one."""

    share: Floats
    mean: Floats
    sd: Floats

    def __getitem__(self, chosen: Ints) -> "GaussianMixtures":
        return GaussianMixtures(self.share[chosen], self.mean[chosen], self.sd[chosen])

    def average(self, values: Floats) -> Floats:
        return np.einsum("mdc,mdc->m", self.share, values) / self.share.shape[1]

    def expectation(self) -> Floats:
        return self.average(self.mean)

    def cdf(self, seconds: Floats) -> Floats:
        return self.average(ndtr((seconds[:, None, None] - self.mean) / self.sd))

    def log_density(self, seconds: Floats) -> Floats:
        score = (seconds[:, None, None] - self.mean) / self.sd
        scale = self.share / (self.sd * np.sqrt(2 * np.pi) * self.share.shape[1])
        return logsumexp(-0.5 * score**2, b=scale, axis=(1, 2))

    def distance_to(self, seconds: Floats) -> Floats:
        """E|X - seconds|. Less half of `mean_difference`, it is the CRPS."""
        return self.average(_mean_distance(seconds[:, None, None] - self.mean, self.sd))

    def mean_difference(self) -> Floats:
        """E|X - X'|, which is twice the integral of F (1 - F).

        The closed form is quadratic in the draws. On so smooth a curve, the trapezium rule gives
        nine digits with steps a little under the narrowest sd.
        """
        low = (self.mean - _TAIL_SDS * self.sd).min(axis=(1, 2))
        length = (self.mean + _TAIL_SDS * self.sd).max(axis=(1, 2)) - low
        points = np.ceil(length / self.sd.min(axis=(1, 2)) * _POINTS_PER_SD / 8) * 8
        points, integral = np.minimum(points, _MOST_POINTS), np.empty(len(low))
        for count in np.unique(points):
            own = np.flatnonzero(points == count)
            part, step = self[own], length[own] / count
            below = np.array([part.cdf(low[own] + k * step) for k in range(1, int(count))])
            integral[own] = step * (below * (1 - below)).sum(axis=0)
        return 2 * integral

    def quantile(self, level: float) -> Floats:
        """By Newton's method, kept within a shrinking bracket."""
        own = self.mean + ndtri(level) * self.sd
        low, high, seconds = own.min(axis=(1, 2)), own.max(axis=(1, 2)), self.average(own)
        active = np.arange(len(seconds))
        for _ in range(_MOST_QUANTILE_STEPS):
            part, at = self[active], seconds[active]
            score = (at[:, None, None] - part.mean) / part.sd
            excess = part.average(ndtr(score)) - level
            low[active], high[active] = np.where(excess > 0, (low[active], at), (at, high[active]))
            newton = at - excess / np.maximum(
                part.average(_normal_density(score) / part.sd), 1e-100
            )
            inside = (low[active] <= newton) & (newton <= high[active])
            seconds[active] = np.where(inside, newton, (low[active] + high[active]) / 2)
            if not len(active := active[np.abs(seconds[active] - at) > _QUANTILE_SECONDS]):
                break
        return seconds
