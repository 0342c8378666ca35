"""Built-in travel-time laws, and the arithmetic of any law's parts.

A law makes a path's time a mixture of Gaussian parts. For a path with mean m and variance v, a
part has the mean m + shift sqrt(v) + offset and the variance scale v + extra.
"""

from typing import Literal

import numpy as np

from taproute.arrays import Floats
from taproute.plugins import hookimpl
from taproute.plugins.seams import Normal, Parameter, TravelTimeLaw

LOG_WEIGHT, SHIFT, OFFSET, SCALE, EXTRA = range(5)


class Gaussian(TravelTimeLaw):
    kind: Literal["gaussian"] = "gaussian"

    def parts(self, values: dict[str, float]) -> Floats:
        return np.array([[0.0, 0, 0, 1, 0]])


class Skewed(TravelTimeLaw):
    """Most passengers, a slower and more varied minority, and outliers who stop on the way.

    Outliers apart, times keep the path's mean and variance, so costs and sigma keep their meaning.
    """

    kind: Literal["skewed"] = "skewed"
    outliers: bool = True

    def parameters(self) -> dict[str, Parameter]:
        slow = {
            "slow_share": Parameter("logit", Normal(mean=-1.2, sd=0.5)),
            "slow_lag": Parameter("log", Normal(mean=0.4, sd=0.4)),
            "slow_spread": Parameter("log", Normal(mean=0.5, sd=0.3)),
        }
        outlying = {
            "outlier_share": Parameter("logit", Normal(mean=-4, sd=1)),
            "outlier_delay_seconds": Parameter("log", Normal(mean=6.5, sd=0.4)),
            "outlier_sd_seconds": Parameter("log", Normal(mean=6.5, sd=0.4)),
        }
        return slow | outlying if self.outliers else slow

    def parts(self, values: dict[str, float]) -> Floats:
        # The lag and the spread are in sds of the majority.
        slow, lag, spread = (values[f"slow_{name}"] for name in ("share", "lag", "spread"))
        scale = 1 / (1 - slow + slow * spread**2 + slow * (1 - slow) * lag**2)
        gap, outlying = lag * np.sqrt(scale), values.get("outlier_share", 0.0)
        parts = [
            [np.log1p(-slow) + np.log1p(-outlying), -slow * gap, 0, scale, 0],
            [np.log(slow) + np.log1p(-outlying), (1 - slow) * gap, 0, scale * spread**2, 0],
        ]
        if self.outliers:
            delay, sd = values["outlier_delay_seconds"], values["outlier_sd_seconds"]
            parts.append([np.log(outlying), 0, delay, 1, sd**2])
        return np.array(parts)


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
    by_law = np.stack([field.sum(axis=-2) for field in fields], axis=-1)
    return by_mean.sum(axis=-1), of_variance.sum(axis=-1), by_log_share.sum(axis=-1), by_law


@hookimpl
def taproute_travel_time_laws() -> list[type[TravelTimeLaw]]:
    return [Gaussian, Skewed]
