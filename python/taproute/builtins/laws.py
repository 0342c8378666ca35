"""Built-in travel-time laws.

A law gives five numbers for each of its Gaussian parts. On a path with the mean m and variance v, a
part has the weight exp(log_weight), the mean m + shift sqrt(v) + offset, and the variance
scale v + extra.

**The skewed law** is this project's own. A share s of passengers is slow. In sds of the majority,
their mean is `slow_lag` later, and their sd is `slow_spread`. If the majority has the variance c v,
the two parts together have the variance

    c v (1 - s + s slow_spread^2 + s (1 - s) slow_lag^2)

so c is set to one over the bracket, which keeps the path's variance. The two means are then
g = slow_lag sqrt(c) of the path's sds apart, and dividing that gap as below keeps the path's mean.
A share o of outliers has an ordinary time plus a normal delay:

                weight            shift        offset    scale              extra
    majority    (1 - s)(1 - o)    -s g         0         c                  0
    slow        s (1 - o)         (1 - s) g    0         c slow_spread^2    0
    outliers    o                 0            delay     1                  the delay's variance
"""

from typing import Literal

import numpy as np
from pydantic import Field

from taproute.arrays import Floats
from taproute.plugins import Normal, Parameter, TravelTimeLaw, hookimpl


def _part(
    log_weight: float, shift: float = 0, offset: float = 0, scale: float = 1, extra: float = 0
) -> list[float]:
    """One row of a law. The defaults keep the path's mean and variance."""
    return [log_weight, shift, offset, scale, extra]


class Gaussian(TravelTimeLaw):
    """Normal times, as in the paper."""

    kind: Literal["gaussian"] = "gaussian"

    def parts(self, values: dict[str, float]) -> Floats:
        return np.array([_part(log_weight=0.0)])


class Skewed(TravelTimeLaw):
    """Most passengers, a slower and more varied minority, and outliers who stop on the way.

    Outliers apart, times keep the path's mean and variance, so costs and sigma keep their meaning.
    """

    kind: Literal["skewed"] = "skewed"
    outliers: bool = True
    """Whether there is a third part, for those who stop on the way."""
    slow_share: float | None = Field(default=None, gt=0, lt=1)
    """Fixes the share of slow passengers, which trades off against their lag. By default it is
    learned."""

    def parameters(self) -> dict[str, Parameter]:
        # Many settings of these three make nearly the same shape. The narrow prior on the share
        # cuts short that curved ridge, at whose ends trajectories diverge.
        slow = {
            "slow_share": Parameter("logit", Normal(mean=-1.1, sd=0.15), judged=False),
            "slow_lag": Parameter("log", Normal(mean=0.4, sd=0.4), judged=False),
            # If it may fall below 1, it has a false mode in which a narrow part fits single trips.
            "slow_spread": Parameter("log", Normal(mean=-0.4, sd=0.4), floor=1, judged=False),
        }
        if self.slow_share:
            del slow["slow_share"]
        outlying = {
            "outlier_share": Parameter("logit", Normal(mean=-4, sd=1)),
            "outlier_delay_seconds": Parameter("log", Normal(mean=6.5, sd=0.4)),
            "outlier_sd_seconds": Parameter("log", Normal(mean=6.5, sd=0.4)),
        }
        return slow | outlying if self.outliers else slow

    def parts(self, values: dict[str, float]) -> Floats:
        slow_share = self.slow_share or values["slow_share"]
        slow_lag = values["slow_lag"]
        slow_sd = values["slow_spread"]
        outlier_share = values.get("outlier_share", 0.0)
        log_not_outlier = np.log1p(-outlier_share)

        within_parts = 1 - slow_share + slow_share * slow_sd**2
        between_parts = slow_share * (1 - slow_share) * slow_lag**2
        majority_scale = 1 / (within_parts + between_parts)
        gap = slow_lag * np.sqrt(majority_scale)

        majority = _part(
            log_weight=np.log1p(-slow_share) + log_not_outlier,
            shift=-slow_share * gap,
            scale=majority_scale,
        )
        slow = _part(
            log_weight=np.log(slow_share) + log_not_outlier,
            shift=(1 - slow_share) * gap,
            scale=majority_scale * slow_sd**2,
        )
        parts = [majority, slow]
        if self.outliers:
            outliers = _part(
                log_weight=np.log(outlier_share),
                offset=values["outlier_delay_seconds"],
                extra=values["outlier_sd_seconds"] ** 2,
            )
            parts.append(outliers)
        return np.array(parts)


@hookimpl
def taproute_travel_time_laws() -> list[type[TravelTimeLaw]]:
    return [Gaussian, Skewed]
