"""The seams that say what costs there are, and give their prior over the day.

An *element* is something that takes time: an access, a ride, a transfer, a walk or an egress. Its
*cost* is its mean time in seconds in one interval. A component claims some elements. Its prior says
where their costs start the day, and its dynamics say how they move from there.

The `elements` and `costs` arguments are polars frames with a row for each element, and the columns
`element`, `station`, `from_line`, `line`, `from_station`, `to_station`, `known_seconds` and
`headway_seconds`. `costs` has `component` too.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from taproute.arrays import Bools, Floats
from taproute.plugins.sections import Pluggable

if TYPE_CHECKING:
    import polars as pl


class CostPrior(Pluggable):
    """A prior on costs in the first interval."""

    hook = "taproute_cost_priors"

    @abstractmethod
    def moments(self, costs: pl.DataFrame) -> tuple[Floats, Floats]:
        """Returns the prior mean and sd of each of a component's costs, in the first interval.

        Both are in seconds, and must be positive.
        """

    def by_headway(self, costs: pl.DataFrame, ratios: Floats) -> Floats | float:
        """Returns the seconds to add to each [interval, cost] mean as the service changes.

        `ratios` is [interval, cost]: the headway of the trains boarded, over its average for the
        day. Where the ratio is 1, the result must be 0.
        """
        return 0.0


@dataclass(frozen=True)
class Walk:
    """A Gaussian Markov prior on a series of costs x, with an entry for each interval t.

        x[0] ~ Normal(mean[0], first_sd)
        x[t] ~ Normal(mean[t] + persistence[t - 1] * (x[t - 1] - mean[t - 1]), step_sd[t - 1])

    Each field is a number, or an array that broadcasts to the shape given for it.
    """

    mean: Floats | float
    """[interval, cost]"""
    first_sd: Floats | float
    """[cost]"""
    step_sd: Floats | float
    """[interval - 1, cost]"""
    persistence: Floats | float = 1.0
    """[interval - 1, cost]. At 1 the series is a random walk. Below 1 it reverts to the mean."""


class CostDynamics(Pluggable):
    """How costs move between intervals.

    They must be Gaussian and Markov, which the sampler's metric relies on.
    """

    hook = "taproute_cost_dynamics"

    @abstractmethod
    def over_time(self, mean: Floats, sd: Floats, minutes: Floats) -> Walk:
        """Returns the prior on a component's costs over the whole day.

        `mean` and `sd` are each cost's moments in the first interval. `minutes` is each interval's
        start, in minutes after midnight.
        """

    def pattern(self, minutes: Floats) -> Walk | None:
        """Returns the prior on the component's shared pattern, or None if it has none.

        A shared pattern is a single series that moves all of the component's costs in proportion.
        """
        return None

    def learned_step(self) -> tuple[float, float] | None:
        """Returns the cost step in seconds and the prior sd of its log, or None if it is fixed."""
        return None


class CostComponent(Pluggable):
    """A group of costs that share a prior, dynamics and a sigma."""

    hook = "taproute_cost_components"

    prior: CostPrior
    """Where its costs start the day."""
    dynamics: CostDynamics
    """How they move from one interval to the next."""

    @abstractmethod
    def covers(self, elements: pl.DataFrame) -> Bools:
        """Returns true or false for each of the network's elements: is it in this component?"""
