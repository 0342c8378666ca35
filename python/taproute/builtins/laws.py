"""Built-in travel-time laws."""

from typing import Literal

import numpy as np

from taproute.arrays import Floats
from taproute.plugins import Normal, Parameter, TravelTimeLaw, hookimpl


class Gaussian(TravelTimeLaw):
    """Normal times, as in the paper."""

    kind: Literal["gaussian"] = "gaussian"

    def parts(self, values: dict[str, float]) -> Floats:
        return np.array([[0.0, 0, 0, 1, 0]])


class Skewed(TravelTimeLaw):
    """Most passengers, a slower and more varied minority, and outliers who stop on the way.

    Outliers apart, times keep the path's mean and variance, so costs and sigma keep their meaning.
    """

    kind: Literal["skewed"] = "skewed"
    outliers: bool = True
    """Whether there is a third part, for those who stop on the way."""

    def parameters(self) -> dict[str, Parameter]:
        # Many settings of these three make nearly the same shape. The narrow prior on the share
        # cuts short that curved ridge, at whose ends trajectories diverge.
        slow = {
            "slow_share": Parameter("logit", Normal(mean=-1.1, sd=0.15), judged=False),
            "slow_lag": Parameter("log", Normal(mean=0.4, sd=0.4), judged=False),
            # Let below 1, it has a false mode in which a narrow part fits single trips.
            "slow_spread": Parameter("log", Normal(mean=-0.4, sd=0.4), floor=1, judged=False),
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


@hookimpl
def taproute_travel_time_laws() -> list[type[TravelTimeLaw]]:
    return [Gaussian, Skewed]
