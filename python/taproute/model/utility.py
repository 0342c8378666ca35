"""Built-in utility terms."""

from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from pydantic import Field, field_validator
from scipy import sparse

from taproute.arrays import Floats
from taproute.errors import suggest
from taproute.model.user_tables import UserTable
from taproute.network.loading import LinkLoader
from taproute.network.paths import PathSet
from taproute.network.routing import Routing
from taproute.plugins import hookimpl
from taproute.plugins.seams import UtilityTerm
from taproute.spec.sections import COMPONENTS

_TYPICAL_PER_MINUTE = -0.2


class Minutes(UtilityTerm):
    """The minutes that a path spends in some cost components. Access includes the first wait."""

    kind: Literal["minutes"] = "minutes"
    components: tuple[str, ...] = Field(min_length=1)

    @field_validator("components")
    @classmethod
    def _known(cls, components: tuple[str, ...]) -> tuple[str, ...]:
        for name in components:
            if name not in COMPONENTS:
                raise ValueError(f"{name!r} is not a cost component. {suggest(name, COMPONENTS)}")
        return components

    def weights(self, costs: pl.DataFrame) -> Floats:
        return costs["component"].is_in(self.components).to_numpy() / 60

    def starting_coefficient(self) -> float:
        # Starting indifferent to time can settle in a mode where passengers prefer detours.
        return min(self.prior.mean, max(_TYPICAL_PER_MINUTE, self.prior.mean - self.prior.sd))


class Changes(UtilityTerm):
    """The number of changes: what one costs beyond its time."""

    kind: Literal["changes"] = "changes"

    def fixed(self, paths: PathSet, routing: Routing) -> Floats:
        return routing.matrix @ (routing.elements["element"] == "transfer").to_numpy()


class PathSize(UtilityTerm):
    """The log of a path's size: the part of its timetabled length that is its own, each link being
    divided among the pair's paths that use it (Ben-Akiva and Bierlaire 1999)."""

    kind: Literal["path_size"] = "path_size"

    def fixed(self, paths: PathSet, routing: Routing) -> Floats:
        moving = routing.elements["element"].is_in(["ride", "walk"]).to_numpy()
        known = routing.elements["known_seconds"].filter(moving)
        seconds = known.fill_null(known.median() or 1).to_numpy()
        used = routing.matrix[:, moving].tocoo()
        pair = paths.pair(paths.origin, paths.destination)[used.row]
        _, group, users = np.unique(
            pair * len(seconds) + used.col, return_inverse=True, return_counts=True
        )
        own = sparse.csr_array((1 / users[group], (used.row, used.col)), shape=used.shape)
        return np.log((own @ seconds) / (used @ seconds))


class LinkAttribute(UtilityTerm):
    """Your own value for each link, summed along the path. Links not listed count as 0."""

    kind: Literal["link_attribute"] = "link_attribute"
    file: Path
    column: str = "value"

    def fixed(self, paths: PathSet, routing: Routing) -> Floats:
        table, loader = (
            UserTable(self.file, ["line", "from_station", "to_station", self.column], paths),
            LinkLoader(paths),
        )
        return table.by_position(table.links(), self.column, len(loader.links)) @ loader.expected()


class PathAttribute(UtilityTerm):
    """Your own value for each path, named as in `paths.csv`. Paths not listed count as 0."""

    kind: Literal["path_attribute"] = "path_attribute"
    file: Path
    column: str = "value"

    def fixed(self, paths: PathSet, routing: Routing) -> Floats:
        table = UserTable(self.file, ["origin", "destination", "path", self.column], paths)
        return table.by_position(table.paths(), self.column, len(paths))


@hookimpl
def taproute_utility_terms() -> list[type[UtilityTerm]]:
    return [Minutes, Changes, PathSize, LinkAttribute, PathAttribute]
