"""The seams that say what costs there are, and give their prior over the day."""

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
        """Mean and sd in the first interval, for each of a component's costs."""

    def by_headway(self, costs: pl.DataFrame, ratios: Floats) -> Floats | float:
        """Seconds to add to each [interval, cost] mean, given headways over their usual."""
        return 0.0


@dataclass(frozen=True)
class Walk:
    """A cost's gap from `mean` is `persistence` times its last gap, plus a normal step."""

    mean: Floats | float
    """Each field is broadcast: this to [interval, cost]."""
    first_sd: Floats | float
    """To [cost]."""
    step_sd: Floats | float
    """To [interval - 1, cost], as is the next."""
    persistence: Floats | float = 1.0


class CostDynamics(Pluggable):
    """How costs move between intervals."""

    hook = "taproute_cost_dynamics"

    @abstractmethod
    def over_time(self, mean: Floats, sd: Floats, minutes: Floats) -> Walk:
        """The prior for costs with this mean and sd at first, in intervals with these starts."""

    def pattern(self, minutes: Floats) -> Walk | None:
        """The prior on one series, shared by the component, that moves each cost in proportion."""
        return None

    def learned_step(self) -> tuple[float, float] | None:
        """The step in seconds, and the prior sd of its log, if the step is to be learned."""
        return None


class CostComponent(Pluggable):
    """A group of costs that share a prior, dynamics and a sigma."""

    hook = "taproute_cost_components"

    prior: CostPrior
    dynamics: CostDynamics

    @abstractmethod
    def covers(self, elements: pl.DataFrame) -> Bools:
        """Which of the network's elements are this component's costs."""
