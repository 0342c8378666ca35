"""What plugins may know of the paths: a table of them, their overlap and their path size.

Overlap and size compare the paths of one pair by the timetable. Let a be a ride or a walk between
neighbouring stations, l_a its seconds, and d_ka 1 if path k uses it and otherwise 0. Then

    overlap_kj = sum_a d_ka d_ja l_a
    size_k = sum_a d_ka (l_a / L_k) / N_a

where L_k = overlap_kk is the path's whole time, and N_a is the number of the pair's paths that use
a. The size is that of path-size logit (Ben-Akiva and Bierlaire 1999, "Discrete choice methods and
their applications to short term travel decisions").
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from taproute.arrays import Floats, group_of_item
from taproute.network.network import WALK
from taproute.network.paths.path_set import PathSet
from taproute.network.paths.routing import Routing, build_routing
from taproute.network.paths.table import path_labels


@dataclass(frozen=True)
class PathFacts:
    """The `Paths` of the plugin API. Each fact is worked out when it is first asked for."""

    path_set: PathSet
    given_routing: Routing | None = None
    """What `build_routing` gives for the paths, if that is at hand."""

    @cached_property
    def table(self) -> pl.DataFrame:
        paths = self.path_set
        legs = pl.DataFrame(
            {
                "line": [leg.line for leg in paths.legs],
                "seconds": [float(leg.seconds) for leg in paths.legs],
            }
        )
        line = pl.col("line")
        is_ride = line != WALK
        changes = (is_ride.sum().cast(pl.Int64) - 1).clip(0)
        # On a path that only walks, both of these fall on its first leg.
        first_ride = pl.col("on_foot").cast(pl.Int8).arg_min()
        longest_ride = (pl.col("seconds") * is_ride).arg_max()
        summaries = (
            legs[paths.path_legs]
            .with_columns(path=group_of_item(paths.path_starts), on_foot=line == WALK)
            .group_by("path", maintain_order=True)
            .agg(
                changes=changes,
                seconds=pl.sum("seconds"),
                first_line=line.get(first_ride),
                main_line=line.get(longest_ride),
            )
        )
        return path_labels(paths).hstack(summaries.drop("path"))

    @cached_property
    def _link_use(self) -> tuple[sparse.csr_array, Floats]:
        """The matrix d, and the seconds l of each of its columns.

        A link has a column for each pair that uses it, so paths of different pairs share none.
        """
        paths = self.path_set
        routing = self.given_routing or build_routing(paths)
        elements = routing.elements
        is_link = elements["element"].is_in(["ride", WALK]).to_numpy()
        known_seconds = elements["known_seconds"].filter(is_link)
        link_seconds = known_seconds.fill_null(known_seconds.median() or 1).to_numpy()
        link_count = len(link_seconds)

        path_links = routing.matrix[:, is_link].tocoo()
        pair = paths.pair(paths.origin, paths.destination)[path_links.row]
        column_keys, column = np.unique(pair * link_count + path_links.col, return_inverse=True)
        use = sparse.csr_array(
            (path_links.data, (path_links.row, column)), shape=(len(paths), len(column_keys))
        )
        return use, link_seconds[column_keys % link_count]

    @cached_property
    def overlap(self) -> sparse.csr_array:
        use, seconds = self._link_use
        return (use @ sparse.diags_array(seconds) @ use.T).tocsr()

    @cached_property
    def size(self) -> Floats:
        use, seconds = self._link_use
        paths_sharing = use.sum(axis=0)
        divided_seconds = use @ (seconds / paths_sharing)
        whole_seconds = use @ seconds
        return divided_seconds / whole_seconds
