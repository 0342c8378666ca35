"""The seam for outside evidence. It is not yet part of the public API."""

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
    """Counts or a survey that join the trips in the likelihood."""

    hook = "taproute_evidence"

    @abstractmethod
    def observations(self, paths: Paths, time: Intervals) -> Observations: ...
