"""The seams that say how long trips take: costs, their variance, and the law of a travel time."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from taproute.arrays import Bools, Floats
from taproute.plugins.options import Pluggable
from taproute.plugins.parameters import Learnable, Normal, Parameter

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


@dataclass(frozen=True)
class Variances:
    """What each cost adds to the variance of a travel time, with derivatives."""

    value: Floats
    """[interval, cost]"""
    by_cost: Floats
    """[interval, cost]"""
    by_log_sigma: Floats
    """[interval, cost], with respect to the log sigma of the cost's own component."""


class VarianceStructure(Learnable):
    """A rule for the variance that each cost adds to a travel time."""

    hook = "taproute_variance_structures"

    log_sigma: Normal
    """The prior on the log of each component's sigma."""
    log_sigma_of: dict[str, Normal] = Field(default_factory=dict)
    """A prior of their own for some components."""

    @abstractmethod
    def variances(self, seconds: Floats, sigma: Floats, costs: pl.DataFrame) -> Variances | Floats:
        """`seconds` is [interval, cost]; `sigma` gives each cost its component's. Each variance may
        depend on its own cost alone. Given just the values, derivatives are found by differences.
        """


class TravelTimeLaw(Pluggable):
    """The shape of times about a path's mean, as a mixture of Gaussian parts."""

    hook = "taproute_travel_time_laws"

    rounding_seconds: Annotated[float, Field(ge=0, le=600)] | Literal["auto"] = 0
    """The step to which tap times are rounded. "auto" finds it from the trips."""

    @property
    def rounding_step(self) -> float:
        return 0 if self.rounding_seconds == "auto" else self.rounding_seconds

    def parameters(self) -> dict[str, Parameter]:
        return {}

    @abstractmethod
    def parts(self, values: dict[str, float]) -> Floats:
        """A row per Gaussian part: log weight, shift, offset, scale and extra."""
