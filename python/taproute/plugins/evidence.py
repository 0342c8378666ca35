"""The seam for outside evidence, such as counts and surveys. It is not yet in the public API."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from taproute.arrays import Floats
from taproute.plugins.choice import Paths
from taproute.plugins.sections import Pluggable

if TYPE_CHECKING:
    from scipy import sparse


class Intervals(Protocol):
    """The modelled part of the day. Every time is written HH:MM."""

    @property
    def start(self) -> str: ...

    @property
    def end(self) -> str: ...

    @property
    def labels(self) -> tuple[str, ...]:
        """Each interval's start."""


@dataclass(frozen=True)
class Observations:
    """Measurements, each of a weighted sum of the trips expected on some paths in some intervals.

    With n[p, t] the trips expected on path p in interval t, observation i measures

        sum_p sum_t path_weights[i, p] interval_weights[i, t] n[p, t]
    """

    path_weights: sparse.csr_array
    """[observation, path]: how much a trip on each path counts."""
    interval_weights: Floats
    """[observation, interval]: how much a trip in each interval counts."""
    value: Floats
    """What was measured."""
    sd: Floats
    """The sd of each measurement's error."""
    places: list[str]
    """Where the user wrote each observation, for messages."""
    is_share: bool
    """True if each sum is divided by the trips that could have been in it."""


class Evidence(Pluggable):
    """Counts or a survey that join the trips in the posterior."""

    hook = "taproute_evidence"

    @abstractmethod
    def observations(self, paths: Paths, time: Intervals) -> Observations:
        """Reads the evidence, and says which paths and intervals each observation covers."""
