"""Built-in utility terms."""

from pathlib import Path
from typing import Literal, cast

import numpy as np
import polars as pl
from pydantic import Field

from taproute.arrays import Floats
from taproute.errors import suggest
from taproute.network.paths.facts import PathFacts
from taproute.network.paths.loading import LinkLoader
from taproute.network.user_tables import UserTable
from taproute.plugins import InputError, Paths, UtilityTerm, hookimpl

_TYPICAL_PER_MINUTE = -0.2
"""A usual coefficient for a minute of travel."""


class Minutes(UtilityTerm):
    """The minutes that a path spends in some cost components. Access includes the first wait."""

    kind: Literal["minutes"] = "minutes"
    components: tuple[str, ...] = Field(min_length=1)
    wait_weight: float | None = None
    """With `[waits]`, what a minute of any wait counts for. By default it counts with its cost."""
    by_timetable: bool | None = None
    """Counts a ride at the network's own run time, where it has one, and not at its fitted time."""

    def weights(self, costs: pl.DataFrame) -> Floats:
        known = costs["component"].dtype.categories.to_list()  # type: ignore[attr-defined]
        for name in self.components:
            if name not in known:
                problem = f"{name!r} is not a cost component. {suggest(name, known)}"
                raise InputError(f"components: {problem}")
        is_counted = costs["component"].is_in(self.components) & ~self._is_timetabled(costs)
        return is_counted.to_numpy() / 60

    def constants(self, costs: pl.DataFrame) -> Floats | None:
        if not self.by_timetable:
            return None
        is_counted = costs["component"].is_in(self.components) & self._is_timetabled(costs)
        return (is_counted * costs["known_seconds"].fill_null(0)).to_numpy() / 60

    def weight_of_waiting(self) -> float | None:
        return None if self.wait_weight is None else self.wait_weight / 60

    def _is_timetabled(self, costs: pl.DataFrame) -> pl.Series:
        is_timed_ride = (costs["element"] == "ride") & costs["known_seconds"].is_not_null()
        return is_timed_ride & bool(self.by_timetable)

    def starting_coefficient(self) -> float:
        # Starting indifferent to time can settle in a mode where passengers prefer detours.
        # So start as near the typical value as one sd below the prior's mean allows.
        lowest = self.prior.mean - self.prior.sd
        return min(self.prior.mean, max(_TYPICAL_PER_MINUTE, lowest))


class Changes(UtilityTerm):
    """The number of changes: what one costs beyond its time."""

    kind: Literal["changes"] = "changes"

    def fixed(self, paths: Paths) -> Floats:
        return paths.table["changes"].to_numpy()


class PathSize(UtilityTerm):
    """The log of a path's size: the fraction of its timetabled length that is its own, each link
    being divided among the pair's paths that use it (Ben-Akiva and Bierlaire 1999)."""

    kind: Literal["path_size"] = "path_size"

    def fixed(self, paths: Paths) -> Floats:
        return np.log(paths.size)


class LinkAttribute(UtilityTerm):
    """Your own value for each link, summed along the path. Links not listed count as 0."""

    kind: Literal["link_attribute"] = "link_attribute"
    file: Path
    column: str = "value"
    """The file's column of values."""

    def fixed(self, paths: Paths) -> Floats:
        path_set = cast(PathFacts, paths).path_set
        table = UserTable(self.file, ["line", "from_station", "to_station", self.column], path_set)
        loader = LinkLoader(path_set)
        link_values = table.by_position(table.links(), self.column, len(loader.links))
        return link_values @ loader.expected()


class PathAttribute(UtilityTerm):
    """Your own value for each path, named as in `paths.csv`. Paths not listed count as 0."""

    kind: Literal["path_attribute"] = "path_attribute"
    file: Path
    column: str = "value"
    """The file's column of values."""

    def fixed(self, paths: Paths) -> Floats:
        path_set = cast(PathFacts, paths).path_set
        table = UserTable(self.file, ["origin", "destination", "path", self.column], path_set)
        return table.by_position(table.paths(), self.column, len(path_set))


@hookimpl
def taproute_utility_terms() -> list[type[UtilityTerm]]:
    return [Minutes, Changes, PathSize, LinkAttribute, PathAttribute]
