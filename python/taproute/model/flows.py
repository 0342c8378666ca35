"""Link and transfer flows, from the trips on each row of some cells."""

from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from taproute.arrays import Bools, Floats
from taproute.backends.protocol import Backend, Tally
from taproute.model.choice.cells import Cells
from taproute.model.model import Model
from taproute.model.railway.railway import Running
from taproute.network.network import WALK
from taproute.network.paths.change_points import RouteSplitter
from taproute.network.paths.loading import LinkLoader


def _transfer_mask(model: Model) -> Bools:
    """Which of the routes' elements are changes of train or walks."""
    return model.route_links.elements["element"].is_in(["transfer", WALK]).to_numpy()


def transfers(model: Model) -> pl.DataFrame:
    """Every change of train, and every walk, that some route makes."""
    return model.route_links.elements.filter(_transfer_mask(model))


class Flows:
    """Turns the trips on each row into flows, in three steps.

    The `splitter` divides a path's trips among its routes. A tally adds up the routes' trips on
    each leg, and on each transfer if those are wanted. The `loader` then puts each leg's trips on
    the links of its lines.

    A tally is large, so each of the two is built only when it is first needed.
    """

    def __init__(self, model: Model, cells: Cells, backend: Backend) -> None:
        self._model = model
        self._cells = cells
        self._backend = backend
        self.loader = LinkLoader(model.paths)
        self.splitter = RouteSplitter(model.paths, cells.row_path)

    def expected_on_links(
        self, trips: Floats, appeal: Floats, running: Running | None = None
    ) -> Floats:
        """[link, interval]: the expected flows, given the appeal of each place to change."""
        on_routes = self.splitter.expected(trips, appeal)
        on_legs = self._leg_tally.add_up(on_routes).T
        if running:
            return self.loader.spread_over_lines(on_legs, running.frequency)
        return self._leg_links.T @ on_legs

    def draw(
        self, trips: Floats, rng: np.random.Generator, running: Running | None = None
    ) -> dict[str, Floats]:
        """[link, interval] and [transfer, interval] flows, by name.

        What the trips cannot tell, such as where they changed, is drawn from its prior.
        """
        totals = self._leg_and_transfer_tally.add_up(self.splitter.draw(trips, rng)).T
        legs = self.loader.route_legs.shape[1]
        on_links = self.loader.draw(totals[:legs], rng, running.frequency if running else None)
        return {"link_flow": on_links, "transfer_flow": totals[legs:]}

    @cached_property
    def _leg_links(self) -> sparse.csr_array:
        return self.loader.leg_links()

    @cached_property
    def _leg_tally(self) -> Tally:
        return self._build_tally(self.loader.route_legs)

    @cached_property
    def _leg_and_transfer_tally(self) -> Tally:
        route_transfers = self._model.route_links.matrix[:, _transfer_mask(self._model)]
        return self._build_tally(sparse.hstack([self.loader.route_legs, route_transfers], "csr"))

    def _build_tally(self, route_uses: sparse.csr_array) -> Tally:
        """A tally of the splitter's rows. `route_uses` has a column for each thing to count."""
        cells = self._cells
        intervals = len(cells.interval_cells) - 1
        row_interval = cells.cell_interval[cells.row_cell[self.splitter.source_row]]
        return self._backend.tally(route_uses, self.splitter.route, row_interval, intervals)
