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


def _by_interval(used: sparse.csr_array, interval: Ints, intervals: int) -> sparse.csr_array:
    """From [row, item] to [item x interval, row]."""
    places = used.indices * intervals + np.repeat(interval, np.diff(used.indptr))
    layout = used.data, places.astype(used.indptr.dtype), used.indptr
    return sparse.csc_array(layout, shape=(used.shape[1] * intervals, len(interval))).tocsr()


class Flows:
    def __init__(self, model: Model, layout: CellLayout) -> None:
        self.loader, self.splitter = (
            LinkLoader(model.paths),
            RouteSplitter(model.paths, layout.row_path),
        )
        self.intervals, route = len(layout.interval_cells) - 1, self.splitter.route
        interval = layout.cell_interval[layout.row_cell[self.splitter.source]]
        self.to_legs, self.to_transfers = (
            _by_interval(used[route], interval, self.intervals)
            for used in (self.loader.route_legs, model.route_routing.matrix[:, _is_transfer(model)])
        )

    def expected_on_links(self, trips: Floats, appeal: Floats) -> Floats:
        """[link, interval]"""
        on_legs = self.to_legs @ self.splitter.expected(trips, appeal)
        return self._leg_links.T @ on_legs.reshape(-1, self.intervals)

    @cached_property
    def _leg_links(self) -> sparse.csr_array:
        return self.loader.by_leg()

    def draw(self, trips: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """Each is [item, interval]. What the trips cannot tell is drawn from its prior."""
        on_routes = self.splitter.draw(trips, rng)
        return {
            "link_flow": self.loader.draw(self.to_legs @ on_routes, rng),
            "transfer_flow": (self.to_transfers @ on_routes).reshape(-1, self.intervals),
        }
