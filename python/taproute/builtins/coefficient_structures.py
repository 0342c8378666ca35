"""Built-in coefficient structures: the paper's Models 1 to 4, and passenger groups."""

from typing import Literal

from pydantic import Field

from taproute.plugins import CoefficientStructure, Factors, InputError, Kernel, hookimpl
from taproute.plugins.sections import Section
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


class InverseWishart(Section):
    """The prior on the covariance of a product's weights on the terms."""

    scale: float = Field(default=1, gt=0)
    """Times the identity, the paper's Omega_0."""
    degrees_of_freedom: float = Field(default=5, gt=0)


class CanonicalPolyadic(CoefficientStructure):
    """A sum of `rank` products of a term, a station and an interval factor."""

    kind: Literal["cp"] = "cp"
    rank: int = Field(default=4, ge=1, le=32)
    station_kernel: Kernel
    interval_kernel: Kernel
    term_covariance: InverseWishart = InverseWishart()

    def factors(self) -> Factors:
        return Factors(
            station_kernel=self.station_kernel,
            interval_kernel=self.interval_kernel,
            rank=self.rank,
            term_scale=self.term_covariance.scale,
            term_freedom=self.term_covariance.degrees_of_freedom,
        )


class Grouped(CoefficientStructure):
    """Each passenger group, read from `data.columns.group`, has an offset for each term."""

    kind: Literal["grouped"] = "grouped"
    groups: tuple[Label, ...] = Field(default=(), max_length=32)
    """The passenger groups. The default is those that the trips have."""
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
