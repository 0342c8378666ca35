"""Built-in cost components, with their priors and dynamics."""

from typing import ClassVar, Literal

import numpy as np
import polars as pl
from pydantic import Field

from taproute.arrays import Bools, Floats
from taproute.model.cost_prior import MarkovPrior
from taproute.network.network import WALK
from taproute.plugins import hookimpl
from taproute.plugins.seams import CostComponent, CostDynamics, CostPrior


class _ByElement(CostComponent):
    elements: ClassVar[tuple[str, ...]]

    def covers(self, elements: pl.DataFrame) -> Bools:
        return elements["element"].is_in(self.elements).to_numpy()


class Access(_ByElement):
    """From the gate to departure, for each directed link that can be boarded."""

    kind: Literal["access"] = "access"
    elements = ("access",)


class Ride(_ByElement):
    """On the train, for each directed link of a line."""

    kind: Literal["ride"] = "ride"
    elements = ("ride",)


class Transfer(_ByElement):
    """From the line left to departure on the link boarded; also walks between stations."""

    kind: Literal["transfer"] = "transfer"
    elements = ("transfer", WALK)


class Egress(_ByElement):
    """From arrival to the gate, for each station."""

    kind: Literal["egress"] = "egress"
    elements = ("egress",)


class NormalPrior(CostPrior):
    """The paper's m0 and P0: centred on the network's own time where it gives one."""

    kind: Literal["normal"] = "normal"
    mean_seconds: float = Field(gt=0)
    relative_sd: float = Field(default=0.3, gt=0)
    known_relative_sd: float = Field(default=0.1, gt=0)
    walk_seconds: float | None = Field(default=None, gt=0)
    """If given, a boarding whose headway is known centres on this plus half the headway."""

    def moments(self, costs: pl.DataFrame) -> tuple[Floats, Floats]:
        known = costs["known_seconds"].to_numpy()
        boarding = (costs["headway_seconds"].to_numpy() / 2) + (self.walk_seconds or np.nan)
        mean = np.where(np.isnan(known), np.nan_to_num(boarding, nan=self.mean_seconds), known)
        return mean, mean * np.where(np.isnan(known), self.relative_sd, self.known_relative_sd)


class RandomWalk(CostDynamics):
    kind: Literal["random_walk"] = "random_walk"
    step_seconds: float = Field(default=5, gt=0)
    """The sd of the change from one interval to the next (the paper's tau)."""
    log_step_sd: float = Field(default=0, ge=0)
    """Above 0, the step is learned: this is the prior sd of its log about `step_seconds`."""

    def learned_step(self) -> tuple[float, float] | None:
        return (self.step_seconds, self.log_step_sd) if self.log_step_sd else None

    def over_time(self, mean: Floats, sd: Floats, intervals: int) -> MarkovPrior:
        step_precision = np.full((intervals - 1, len(mean)), self.step_seconds**-2.0)
        diagonal = np.zeros((intervals, len(mean)))
        diagonal[0] = sd**-2.0
        diagonal[1:] += step_precision
        diagonal[:-1] += step_precision
        return MarkovPrior(np.tile(mean, (intervals, 1)), diagonal, -step_precision)


class SharedWalk(RandomWalk):
    """A random walk for each cost, about a time-of-day pattern that the whole component shares.

    Quiet links then borrow the peaks, and the overall level, from busy ones.
    """

    kind: Literal["shared_walk"] = "shared_walk"  # type: ignore[assignment]
    pattern_sd: float = Field(default=0.2, gt=0)
    """Of the pattern in the first interval, as a share of each cost."""
    pattern_step: float = Field(default=0.02, gt=0)

    def pattern(self, intervals: int) -> MarkovPrior:
        walk = RandomWalk(step_seconds=self.pattern_step)
        return walk.over_time(np.zeros(1), np.full(1, self.pattern_sd), intervals)


@hookimpl
def taproute_cost_components() -> list[type[CostComponent]]:
    return [Access, Ride, Transfer, Egress]


@hookimpl
def taproute_cost_priors() -> list[type[CostPrior]]:
    return [NormalPrior]


@hookimpl
def taproute_cost_dynamics() -> list[type[CostDynamics]]:
    return [RandomWalk, SharedWalk]
