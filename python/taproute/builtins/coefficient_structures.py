"""Built-in coefficient structures: the paper's Models 1 to 4, and passenger groups."""

from typing import Literal

from pydantic import Field

from taproute.errors import InputError
from taproute.model.choice.factors import InverseWishart
from taproute.plugins import CoefficientStructure, Factors, Kernel, hookimpl
from taproute.spec.data import Label


class Constant(CoefficientStructure):
    """One coefficient per term."""

    kind: Literal["constant"] = "constant"

    def factors(self) -> Factors:
        return Factors()


class Spatial(CoefficientStructure):
    """For each term, a Gaussian process over origin stations."""

    kind: Literal["spatial"] = "spatial"
    station_kernel: Kernel

    def factors(self) -> Factors:
        return Factors(station_kernel=self.station_kernel)


class Temporal(CoefficientStructure):
    """For each term, a Gaussian process over intervals."""

    kind: Literal["temporal"] = "temporal"
    interval_kernel: Kernel

    def factors(self) -> Factors:
        return Factors(interval_kernel=self.interval_kernel)


class CanonicalPolyadic(CoefficientStructure):
    """A sum of `rank` products of a term, a station and an interval factor."""

    kind: Literal["cp"] = "cp"
    rank: int = Field(default=4, ge=1, le=32)
    station_kernel: Kernel
    interval_kernel: Kernel
    term_covariance: InverseWishart = InverseWishart()

    def factors(self) -> Factors:
        prior = self.term_covariance
        return Factors(
            self.station_kernel,
            self.interval_kernel,
            self.rank,
            prior.scale,
            prior.degrees_of_freedom,
        )


class Grouped(CoefficientStructure):
    """Each passenger group, read from `data.columns.group`, has an offset for each term."""

    kind: Literal["grouped"] = "grouped"
    groups: tuple[Label, ...] = Field(default=(), max_length=32)
    """Omitted: those that the trips have."""
    group_sd: float = Field(default=0.15, gt=0)
    """The prior sd of an offset."""
    station_kernel: Kernel | None = None
    """If given, the groups also share a Gaussian process over origin stations."""

    def factors(self) -> Factors:
        if not self.groups:
            raise InputError(
                "no groups. List them, or name the trips' column of them in data.columns.group."
            )
        return Factors(self.station_kernel, groups=self.groups, group_sd=self.group_sd)


@hookimpl
def taproute_coefficient_structures() -> list[type[CoefficientStructure]]:
    return [Constant, Spatial, Temporal, CanonicalPolyadic, Grouped]
