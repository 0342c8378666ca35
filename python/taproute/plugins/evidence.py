"""The seam for outside evidence. It is not yet part of the public API."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from taproute.arrays import Floats
from taproute.plugins.sections import Pluggable

if TYPE_CHECKING:
    from scipy import sparse

    from taproute.network.paths.path_set import PathSet
    from taproute.network.paths.routing import Routing
    from taproute.spec.sections import Time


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
    def observations(self, paths: PathSet, routing: Routing, time: Time) -> Observations: ...
