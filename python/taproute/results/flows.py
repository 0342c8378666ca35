"""Link and transfer flows, from the trips on each row of some cells."""

from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from taproute.arrays import Bools, Floats, Ints
from taproute.backends.protocol import CellLayout
from taproute.model.model import Model
from taproute.network.change_points import RouteSplitter
from taproute.network.loading import LinkLoader
from taproute.network.network import WALK


def _is_transfer(model: Model) -> Bools:
    return model.route_routing.elements["element"].is_in(["transfer", WALK]).to_numpy()


def transfers(model: Model) -> pl.DataFrame:
    """Every change of train, and every walk, that some route makes."""
    return model.route_routing.elements.filter(_is_transfer(model))


class _Tally:
    """Adds each row's trips to the items that it uses, in its interval."""

    def __init__(self, used: sparse.csr_array, interval: Ints, intervals: int) -> None:
        self.shape = intervals, used.shape[1]
        # An interval's items lie together, so that they stay in the cache.
        places = used.indices + np.repeat(interval * used.shape[1], np.diff(used.indptr))
        layout = used.data, places.astype(used.indptr.dtype), used.indptr
        self.matrix = sparse.csc_array(layout, shape=(intervals * used.shape[1], len(interval)))

    def __call__(self, trips: Floats) -> Floats:
        """[item, interval]"""
        return (self.matrix @ trips).reshape(self.shape).T


class Flows:
    def __init__(self, model: Model, layout: CellLayout) -> None:
        self.loader, self.splitter = (
            LinkLoader(model.paths),
            RouteSplitter(model.paths, layout.row_path),
        )
        intervals, route = len(layout.interval_cells) - 1, self.splitter.route
        interval = layout.cell_interval[layout.row_cell[self.splitter.source]]
        self.to_legs, self.to_transfers = (
            _Tally(used[route], interval, intervals)
            for used in (self.loader.route_legs, model.route_routing.matrix[:, _is_transfer(model)])
        )

    def expected_on_links(self, trips: Floats, appeal: Floats) -> Floats:
        """[link, interval]"""
        return self._leg_links.T @ self.to_legs(self.splitter.expected(trips, appeal))

    @cached_property
    def _leg_links(self) -> sparse.csr_array:
        return self.loader.by_leg()

    def draw(self, trips: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """Each is [item, interval]. What the trips cannot tell is drawn from its prior."""
        on_routes = self.splitter.draw(trips, rng)
        return {
            "link_flow": self.loader.draw(self.to_legs(on_routes), rng),
            "transfer_flow": self.to_transfers(on_routes),
        }
