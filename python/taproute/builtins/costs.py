"""Built-in cost components, with their priors and dynamics."""

from typing import ClassVar, Literal

import numpy as np
import polars as pl
from pydantic import Field

from taproute.arrays import Bools, Floats
from taproute.network.network import WALK
from taproute.plugins import CostComponent, CostDynamics, CostPrior, Walk, hookimpl

_LONGEST_WAIT_SECONDS = 600
"""Beyond this, passengers would rather time their arrival."""


class _ByElement(CostComponent):
    """A component that covers every element of some sorts."""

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


class Walking(_ByElement):
    """Walks between stations, for an extra component that sets them apart from transfers."""

    kind: Literal["walk"] = "walk"
    elements = (WALK,)


def _mean_wait(costs: pl.DataFrame, ratios: Floats | float = 1) -> Floats:
    """The mean wait when headways are `ratios` times the usual. NaN where there is no headway."""
    headway = costs["headway_seconds"].to_numpy() * ratios
    return np.minimum(headway / 2, _LONGEST_WAIT_SECONDS)


class NormalPrior(CostPrior):
    """The paper's m0 and P0: centred on the network's own time where it gives one."""

    kind: Literal["normal"] = "normal"
    mean_seconds: float = Field(gt=0)
    """The centre, for a cost whose time the network does not give."""
    relative_sd: float = Field(default=0.3, gt=0)
    """The sd of such a cost, as a share of its centre."""
    known_relative_sd: float = Field(default=0.1, gt=0)
    """The sd of a cost whose time the network gives, as a share of that time."""
    walk_seconds: float | None = Field(default=None, gt=0)
    """If given, a boarding whose headway is known centres on this plus half the headway."""

    def moments(self, costs: pl.DataFrame) -> tuple[Floats, Floats]:
        known_seconds = costs["known_seconds"].to_numpy()
        is_unknown = np.isnan(known_seconds)
        # This is NaN unless both the headway and the walk are given.
        boarding_seconds = _mean_wait(costs) + (self.walk_seconds or np.nan)
        guessed_seconds = np.nan_to_num(boarding_seconds, nan=self.mean_seconds)
        mean = np.where(is_unknown, guessed_seconds, known_seconds)
        relative_sd = np.where(is_unknown, self.relative_sd, self.known_relative_sd)
        return mean, mean * relative_sd

    def by_headway(self, costs: pl.DataFrame, ratios: Floats) -> Floats | float:
        if not self.walk_seconds:
            return 0.0
        return np.nan_to_num(_mean_wait(costs, ratios) - _mean_wait(costs))


class RandomWalk(CostDynamics):
    """Each cost steps up or down from its last value."""

    kind: Literal["random_walk"] = "random_walk"
    step_seconds: float = Field(default=5, gt=0)
    """The sd of the change from one interval to the next (the paper's tau)."""
    log_step_sd: float = Field(default=0, ge=0)
    """Above 0, the step is learned: this is the prior sd of its log about `step_seconds`."""

    def learned_step(self) -> tuple[float, float] | None:
        return (self.step_seconds, self.log_step_sd) if self.log_step_sd else None

    def over_time(self, mean: Floats, sd: Floats, minutes: Floats) -> Walk:
        return Walk(mean, first_sd=sd, step_sd=self.step_seconds)


class MeanReverting(CostDynamics):
    """Costs are drawn back towards their prior's centre, and keep its sd all day."""

    kind: Literal["mean_reverting"] = "mean_reverting"
    half_life_minutes: float = Field(default=2400, gt=0)
    """How long half of a gap from the centre lasts. Shorter means larger steps."""

    def over_time(self, mean: Floats, sd: Floats, minutes: Floats) -> Walk:
        persistence = 0.5 ** (np.diff(minutes)[:, None] / self.half_life_minutes)
        # With this step, persistence^2 sd^2 + step_sd^2 = sd^2, so the sd never changes.
        step_sd = sd * np.sqrt(1 - persistence**2)
        return Walk(mean, first_sd=sd, step_sd=step_sd, persistence=persistence)


class SharedWalk(RandomWalk):
    """A random walk for each cost, about a time-of-day pattern that the whole component shares.

    Quiet links then borrow the peaks, and the overall level, from busy ones.
    """

    kind: Literal["shared_walk"] = "shared_walk"  # type: ignore[assignment]
    pattern_sd: float = Field(default=0.2, gt=0)
    """The sd of the pattern in the first interval, as a share of each cost."""
    pattern_step: float = Field(default=0.02, gt=0)
    """The sd of the pattern's change from one interval to the next."""

    def pattern(self, minutes: Floats) -> Walk:
        return Walk(mean=0.0, first_sd=self.pattern_sd, step_sd=self.pattern_step)


@hookimpl
def taproute_cost_components() -> list[type[CostComponent]]:
    return [Access, Ride, Transfer, Egress, Walking]


@hookimpl
def taproute_cost_priors() -> list[type[CostPrior]]:
    return [NormalPrior]


@hookimpl
def taproute_cost_dynamics() -> list[type[CostDynamics]]:
    return [RandomWalk, SharedWalk, MeanReverting]
