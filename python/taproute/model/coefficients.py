"""Built-in coefficient structures: the paper's Models 1 to 4."""

from typing import Literal

from pydantic import Field

from taproute.errors import InputError
from taproute.model.factors import INTERVAL, STATION, Baseline, Factorisation, InverseWishart
from taproute.model.kernels import kernel_root
from taproute.plugins import Axis, Kernel, hookimpl
from taproute.plugins.seams import CoefficientStructure


class Constant(CoefficientStructure):
    """One coefficient per term."""

    kind: Literal["constant"] = "constant"

    def build(self, baseline: Baseline, stations: Axis, intervals: Axis) -> Factorisation:
        return Factorisation(baseline, stations, intervals, roots={})


class Spatial(CoefficientStructure):
    """For each term, a Gaussian process over origin stations."""

    kind: Literal["spatial"] = "spatial"
    station_kernel: Kernel

    def build(self, baseline: Baseline, stations: Axis, intervals: Axis) -> Factorisation:
        roots = {STATION: kernel_root(self.station_kernel, stations)}
        return Factorisation(baseline, stations, intervals, roots, rank=len(baseline.mean))


class Temporal(CoefficientStructure):
    """For each term, a Gaussian process over intervals."""

    kind: Literal["temporal"] = "temporal"
    interval_kernel: Kernel

    def build(self, baseline: Baseline, stations: Axis, intervals: Axis) -> Factorisation:
        roots = {INTERVAL: kernel_root(self.interval_kernel, intervals)}
        return Factorisation(baseline, stations, intervals, roots, rank=len(baseline.mean))


class CanonicalPolyadic(CoefficientStructure):
    """A sum of `rank` products of a term, a station and an interval factor."""

    kind: Literal["cp"] = "cp"
    rank: int = Field(default=4, ge=1, le=32)
    station_kernel: Kernel
    interval_kernel: Kernel
    term_covariance: InverseWishart = InverseWishart()

    def build(self, baseline: Baseline, stations: Axis, intervals: Axis) -> Factorisation:
        freedom, terms = self.term_covariance.degrees_of_freedom, len(baseline.mean)
        if freedom < terms:
            raise InputError(
                f"term_covariance.degrees_of_freedom is {freedom:g}. With {terms} utility terms, "
                f"make it at least {terms}."
            )
        roots = {
            INTERVAL: kernel_root(self.interval_kernel, intervals),
            STATION: kernel_root(self.station_kernel, stations),
        }
        return Factorisation(baseline, stations, intervals, roots, self.rank, self.term_covariance)


@hookimpl
def taproute_coefficient_structures() -> list[type[CoefficientStructure]]:
    return [Constant, Spatial, Temporal, CanonicalPolyadic]
