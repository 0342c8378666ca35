"""The seams: what each sort of plugin implements. Its fields are its options in a spec."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from taproute.arrays import Bools, Floats, Ints
from taproute.plugins.options import Pluggable, Section

if TYPE_CHECKING:
    import networkx as nx
    import polars as pl
    from scipy import sparse

    from taproute.model.cost_prior import MarkovPrior
    from taproute.model.factors import Baseline, Factorisation
    from taproute.model.likelihood import Likelihood
    from taproute.network.paths import PathSet
    from taproute.network.routing import Routing
    from taproute.sampling.block import Block
    from taproute.spec.sections import Time


class Normal(Section):
    mean: float
    sd: float = Field(gt=0)


@dataclass(frozen=True)
class Axis:
    """The stations or the intervals, as a kernel sees them."""

    labels: tuple[str, ...]
    graph: nx.Graph
    """Nodes are positions in `labels`; edges join neighbouring stations or intervals."""
    minutes: Floats | None = None
    """Each interval's start. None for stations."""


class Kernel(Pluggable):
    hook = "taproute_kernels"

    @abstractmethod
    def matrix(self, axis: Axis) -> Floats:
        """A symmetric, positive semi-definite matrix with a row for each label."""


@dataclass(frozen=True)
class ChoiceSets:
    """The paths open to each cell (an O-D pair in one interval), a row per path and cell."""

    starts: Ints
    """Cell `i` has the rows `starts[i]` to `starts[i + 1]`."""
    cell: Ints
    """Each row's cell."""
    log_softmax: Callable[[Floats], Floats]
    """Normalises a value per row into log shares within each cell."""


class ChoiceModel(Pluggable):
    hook = "taproute_choice_models"

    @abstractmethod
    def log_shares(
        self, utility: Floats, sets: ChoiceSets
    ) -> tuple[Floats, Callable[[Floats], Floats]]:
        """Each row's log share, and a pullback from gradients in those to gradients in utility."""


class UtilityTerm(Pluggable):
    hook = "taproute_utility_terms"

    prior: Normal
    """The prior on the term's network-wide coefficient (the paper's q)."""
    sign: Literal["any", "negative", "positive"] = "any"
    """Holds the coefficient on one side of zero, everywhere and all day."""

    def weights(self, costs: pl.DataFrame) -> Floats | None:
        """What a second of each cost adds to a path's attribute. None if `fixed` gives it."""
        return None

    def fixed(self, paths: PathSet, routing: Routing) -> Floats:
        """Each path's attribute, for a term that does not depend on costs."""
        raise NotImplementedError

    def starting_coefficient(self) -> float:
        return self.prior.mean


class CoefficientStructure(Pluggable):
    hook = "taproute_coefficient_structures"

    @abstractmethod
    def build(self, baseline: Baseline, stations: Axis, intervals: Axis) -> Factorisation: ...


class CostPrior(Pluggable):
    hook = "taproute_cost_priors"

    @abstractmethod
    def moments(self, costs: pl.DataFrame) -> tuple[Floats, Floats]:
        """Mean and sd in the first interval, for each of a component's costs."""


class CostDynamics(Pluggable):
    hook = "taproute_cost_dynamics"

    @abstractmethod
    def over_time(self, mean: Floats, sd: Floats, intervals: int) -> MarkovPrior:
        """The prior over the day for costs with this mean and sd in the first interval."""

    def pattern(self, intervals: int) -> MarkovPrior | None:
        """The prior on one series, shared by the component, that moves each cost in proportion."""
        return None

    def learned_step(self) -> tuple[float, float] | None:
        """The step in seconds, and the prior sd of its log, if the step is to be learned."""
        return None


class CostComponent(Pluggable):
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


class VarianceStructure(Pluggable):
    hook = "taproute_variance_structures"

    log_sigma: Normal
    """The prior on the log of each component's sigma."""
    log_sigma_of: dict[Literal["access", "ride", "transfer", "egress"], Normal] = Field(
        default_factory=dict
    )
    """A prior of their own for some components."""

    @abstractmethod
    def variances(self, seconds: Floats, sigma: Floats, costs: pl.DataFrame) -> Variances:
        """`seconds` is [interval, cost]; `sigma` gives each cost its component's."""


@dataclass(frozen=True)
class Parameter:
    scale: Literal["log", "logit"]
    prior: Normal
    """On that scale."""


class TravelTimeLaw(Pluggable):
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


@dataclass(frozen=True)
class Observations:
    """Each observation sums the trips expected on some paths in some intervals."""

    by_path: sparse.csr_array
    """[observation, path]"""
    by_interval: Floats
    """[observation, interval]"""
    value: Floats
    sd: Floats
    places: list[str]
    """Where the user wrote each."""
    is_share: bool
    """The sum is divided by the trips that could have been in it."""


class Evidence(Pluggable):
    hook = "taproute_evidence"

    @abstractmethod
    def observations(self, paths: PathSet, routing: Routing, time: Time) -> Observations: ...


class BlockKind(Pluggable):
    hook = "taproute_blocks"

    @abstractmethod
    def build(self, likelihood: Likelihood) -> list[Block]:
        """Fresh blocks for one chain: none, if the model has nothing for them to own."""


class Sampler(Pluggable):
    hook = "taproute_samplers"

    chains: int = Field(default=2, ge=1, le=64)
    warmup: int = Field(default=200, ge=0)
    """Sweeps per chain spent on tuning, then discarded."""
    draws: int = Field(default=500, ge=8)
    """Sweeps kept per chain."""
    seed: int = Field(default=1, ge=0)
    backend: Literal["rust", "reference"] = "rust"
    precision: Literal["single", "double"] = "single"
    """Of the Rust loops over trips. Sums over cells are in double precision either way."""
    threads: int | None = Field(default=None, ge=1)
    """Cores to use in all. Omitted: every one available."""

    @abstractmethod
    def build(self, likelihood: Likelihood) -> list[Block]:
        """A fresh set of blocks for one chain, in the order of a sweep."""
