"""What plugins may know of the paths, each fact worked out when first asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from taproute.arrays import Floats, group_of_item
from taproute.network.network import WALK
from taproute.network.paths.path_set import PathSet
from taproute.network.paths.routing import Routing
from taproute.network.paths.table import path_labels


@dataclass(frozen=True)
class PathFacts:
    """The `Paths` of the plugin API."""

    path_set: PathSet
    routing: Routing

    @cached_property
    def table(self) -> pl.DataFrame:
        paths, line = self.path_set, pl.col("line")
        legs = pl.DataFrame(
            {
                "line": [leg.line for leg in paths.legs],
                "seconds": [float(leg.seconds) for leg in paths.legs],
            }
        )
        by_path = (
            legs[paths.path_legs]
            .with_columns(path=group_of_item(paths.path_starts), on_foot=line == WALK)
            .group_by("path", maintain_order=True)
            .agg(
                changes=((line != WALK).sum().cast(pl.Int64) - 1).clip(0),
                seconds=pl.sum("seconds"),
                first_line=line.get(pl.col("on_foot").cast(pl.Int8).arg_min()),
                main_line=line.get((pl.col("seconds") * (line != WALK)).arg_max()),
            )
        )
        return path_labels(paths).hstack(by_path.drop("path"))

    @cached_property
    def _use(self) -> tuple[sparse.csr_array, Floats]:
        """[path, a link as used by one pair], and the seconds of each of those."""
        paths, elements = self.path_set, self.routing.elements
        moving = elements["element"].is_in(["ride", WALK]).to_numpy()
        known = elements["known_seconds"].filter(moving)
        seconds = known.fill_null(known.median() or 1).to_numpy()
        used = self.routing.matrix[:, moving].tocoo()
        pair = paths.pair(paths.origin, paths.destination)[used.row]
        keys, column = np.unique(pair * len(seconds) + used.col, return_inverse=True)
        use = sparse.csr_array((used.data, (used.row, column)), shape=(len(paths), len(keys)))
        return use, seconds[keys % len(seconds)]

    @cached_property
    def overlap(self) -> sparse.csr_array:
        use, seconds = self._use
        return (use @ sparse.diags_array(seconds) @ use.T).tocsr()

    @cached_property
    def size(self) -> Floats:
        use, seconds = self._use
        return (use @ (seconds / use.sum(axis=0))) / (use @ seconds)
