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

    def moments(self, known_seconds: Floats) -> tuple[Floats, Floats]:
        unknown = np.isnan(known_seconds)
        mean = np.where(unknown, self.mean_seconds, known_seconds)
        return mean, mean * np.where(unknown, self.relative_sd, self.known_relative_sd)


class RandomWalk(CostDynamics):
    kind: Literal["random_walk"] = "random_walk"
    step_seconds: float = Field(default=5, gt=0)
    """The sd of the change from one interval to the next (the paper's tau)."""

    def over_time(self, mean: Floats, sd: Floats, intervals: int) -> MarkovPrior:
        step_precision = np.full((intervals - 1, len(mean)), self.step_seconds**-2.0)
        diagonal = np.zeros((intervals, len(mean)))
        diagonal[0] = sd**-2.0
        diagonal[1:] += step_precision
        diagonal[:-1] += step_precision
        return MarkovPrior(np.tile(mean, (intervals, 1)), diagonal, -step_precision)


@hookimpl
def taproute_cost_components() -> list[type[CostComponent]]:
    return [Access, Ride, Transfer, Egress]


@hookimpl
def taproute_cost_priors() -> list[type[CostPrior]]:
    return [NormalPrior]


@hookimpl
def taproute_cost_dynamics() -> list[type[CostDynamics]]:
    return [RandomWalk]
