"""The seams that say how travel times scatter: their variance, and their law."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from taproute.arrays import Floats
from taproute.plugins.parameters import Learnable, Normal, Parameter
from taproute.plugins.sections import Pluggable

if TYPE_CHECKING:
    import polars as pl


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
