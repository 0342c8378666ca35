"""Link and transfer flows, from the trips on each row of some cells."""

from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from taproute.arrays import Bools, Floats
from taproute.backends.protocol import Backend, CellLayout
from taproute.model.model import Model
from taproute.network.change_points import RouteSplitter
from taproute.network.loading import LinkLoader
from taproute.network.network import WALK


def _is_transfer(model: Model) -> Bools:
    return model.route_routing.elements["element"].is_in(["transfer", WALK]).to_numpy()


def transfers(model: Model) -> pl.DataFrame:
    """Every change of train, and every walk, that some route makes."""
    return model.route_routing.elements.filter(_is_transfer(model))


class Flows:
    def __init__(self, model: Model, layout: CellLayout, backend: Backend) -> None:
        self.loader = LinkLoader(model.paths)
        self.splitter = RouteSplitter(model.paths, layout.row_path)
        intervals, route = len(layout.interval_cells) - 1, self.splitter.route
        interval = layout.cell_interval[layout.row_cell[self.splitter.source]]
        self._legs, self._transfers = (
            backend.tally(used, route, interval, intervals)
            for used in (self.loader.route_legs, model.route_routing.matrix[:, _is_transfer(model)])
        )

    def expected_on_links(self, trips: Floats, appeal: Floats) -> Floats:
        """[link, interval]"""
        return (self._legs.add_up(self.splitter.expected(trips, appeal)) @ self._leg_links).T

    @cached_property
    def _leg_links(self) -> sparse.csr_array:
        return self.loader.by_leg()

    def draw(self, trips: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """Each is [item, interval]. What the trips cannot tell is drawn from its prior."""
        on_routes = self.splitter.draw(trips, rng)
        return {
            "link_flow": self.loader.draw(self._legs.add_up(on_routes).T, rng),
            "transfer_flow": self._transfers.add_up(on_routes).T,
        }
