"""The arithmetic of a travel-time law, which makes a path's time a mixture of Gaussian parts.

For a path with mean m and variance v, a part has the mean m + shift sqrt(v) + offset and the
variance scale v + extra.
"""

import numpy as np

from taproute.arrays import Floats

LOG_WEIGHT, SHIFT, OFFSET, SCALE, EXTRA = range(FIELDS := 5)
GAUSSIAN = np.array([[0.0, 0, 0, 1, 0]])
"""The law with one part, which keeps the path's mean and variance."""


def expand(
    law: Floats, mean: Floats, variance: Floats, log_share: Floats
) -> tuple[Floats, Floats, Floats]:
    """The mean, variance and log share of each path's parts, along a new last axis."""
    mean, variance = mean[..., None], variance[..., None]
    return (
        mean + np.sqrt(variance) * law[:, SHIFT] + law[:, OFFSET],
        variance * law[:, SCALE] + law[:, EXTRA],
        log_share[..., None] + law[:, LOG_WEIGHT],
    )


def collect(
    law: Floats, variance: Floats, by_mean: Floats, by_variance: Floats, by_log_share: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The reverse of `expand`, for [..., path, part] gradients: those in each path's mean, variance
    and log share, and that in the law."""
    variance, sd = variance[..., None], np.sqrt(variance)[..., None]
    of_variance = by_variance * law[:, SCALE] + by_mean * law[:, SHIFT] / (2 * sd)
    fields = by_log_share, by_mean * sd, by_mean, by_variance * variance, by_variance
    # `einsum`, as `sum` is slow along short axes.
    by_law = np.stack([np.einsum("...pk->...k", field) for field in fields], axis=-1)
    of_mean, of_variance, of_log_share = (
        np.einsum("...k->...", own) for own in (by_mean, of_variance, by_log_share)
    )
    return of_mean, of_variance, of_log_share, by_law
