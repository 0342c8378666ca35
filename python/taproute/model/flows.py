"""Link and transfer flows, from the trips on each row of some cells."""

from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from taproute.arrays import Bools, Floats
from taproute.backends.protocol import Backend
from taproute.model.choice.cells import Cells
from taproute.model.model import Model
from taproute.network.network import WALK
from taproute.network.paths.change_points import RouteSplitter
from taproute.network.paths.loading import LinkLoader


def _is_transfer(model: Model) -> Bools:
    return model.route_routing.elements["element"].is_in(["transfer", WALK]).to_numpy()


def transfers(model: Model) -> pl.DataFrame:
    """Every change of train, and every walk, that some route makes."""
    return model.route_routing.elements.filter(_is_transfer(model))


class Flows:
    def __init__(self, model: Model, cells: Cells, backend: Backend) -> None:
        self.loader = LinkLoader(model.paths)
        self.splitter = RouteSplitter(model.paths, cells.row_path)
        intervals, route = len(cells.interval_cells) - 1, self.splitter.route
        interval = cells.cell_interval[cells.row_cell[self.splitter.source]]
        used = self.loader.route_legs, model.route_routing.matrix[:, _is_transfer(model)]
        self._tally = backend.tally(sparse.hstack(used, "csr"), route, interval, intervals)

    def _on_legs_and_transfers(self, on_routes: Floats) -> list[Floats]:
        return np.split(self._tally.add_up(on_routes).T, [self.loader.route_legs.shape[1]])

    def expected_on_links(self, trips: Floats, appeal: Floats) -> Floats:
        """[link, interval]"""
        on_legs, _ = self._on_legs_and_transfers(self.splitter.expected(trips, appeal))
        return self._leg_links.T @ on_legs

    @cached_property
    def _leg_links(self) -> sparse.csr_array:
        return self.loader.by_leg()

    def draw(self, trips: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """Each is [item, interval]. What the trips cannot tell is drawn from its prior."""
        on_legs, on_transfers = self._on_legs_and_transfers(self.splitter.draw(trips, rng))
        return {"link_flow": self.loader.draw(on_legs, rng), "transfer_flow": on_transfers}
