"""Every ride of every passenger, drawn afresh for each posterior draw."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from taproute.answers.demand import Demand, per_cell
from taproute.arrays import Floats, Ints, group_of_item, ranges, starts_of
from taproute.model.choice.cells import cell_keys
from taproute.model.draw import Draw
from taproute.model.likelihood.build import build_likelihood
from taproute.model.model import Model
from taproute.network.paths.change_points import RouteSplitter
from taproute.network.paths.loading import LinkLoader

ON_FOOT = -1
"""In place of a line."""
_PARTIES_AT_ONCE = 300_000


@dataclass(frozen=True)
class Rides:
    """Parties of passengers, each on one leg of its route."""

    row: Ints
    """A route of a cell, as `RouteSplitter` numbers them."""
    cell: Ints
    passengers: Floats
    service: Ints
    """The leg and the line taken, as `LinkLoader` numbers them."""
    line: Ints
    line_before: Ints
    """The last ridden."""
    segment: Ints
    """In the model's `route_routing`."""
    clock: Floats
    """Seconds from the first interval's start to the start of the leg, if tap-ins are followed."""


class Riders:
    def __init__(self, model: Model, demand: Demand) -> None:
        self.model, self.demand = model, demand
        self.likelihood = build_likelihood(model, demand.trips)
        self.cells = self.likelihood.cells
        self.loader = LinkLoader(model.paths)
        self.splitter = RouteSplitter(model.paths, self.cells.row_path)
        self.keys = cell_keys(model, demand.trips)
        self._passengers = per_cell(self.keys, demand.passengers)
        self._cell = self.cells.row_cell[self.splitter.source]
        self._in_cell_order = np.argsort(self._cell, kind="stable")
        self.lines = list(dict.fromkeys(link.line for link in self.loader.links))
        self.link_line = np.array([self.lines.index(link.line) for link in self.loader.links])
        starts = self.loader.service_starts
        self.service_line = np.full(len(starts) - 1, ON_FOOT)
        self.service_line[group_of_item(starts)] = self.link_line[self.loader.service_links]
        self._is_pooled = np.count_nonzero(self.loader.shares, axis=1) > 1
        self._tap_ins: Floats | None = None

    def _on_rows(self, draw: Draw, rng: np.random.Generator) -> Ints:
        table = draw.table(self.model)
        seed = int(rng.integers(2**63))
        seen, unseen, _ = self.likelihood.draw_paths(table, draw.coefficients, seed)
        return self.splitter.draw(seen if self.demand.timed else unseen, rng).astype(np.int64)

    def _tap_ins_at_random(self, rng: np.random.Generator) -> Floats:
        """In order of cell. Turning one fixed shuffle is far cheaper than shuffling again."""
        if self._tap_ins is None:
            order = np.lexsort((rng.random(len(self.keys)), self.keys))
            self._tap_ins = (
                self.demand.trips.tap_in[order] - 60 * self.model.spec.time.start_minutes[0]
            )
        sizes = self.cells.cell_trips.astype(np.int64)
        turned = ranges(rng.integers(sizes), sizes) % sizes.repeat(sizes)
        return self._tap_ins[starts_of(sizes)[:-1].repeat(sizes) + turned]

    def draw(
        self, draw: Draw, rng: np.random.Generator, segment_seconds: Floats | None = None
    ) -> Iterator[Rides]:
        """Given [interval, segment] seconds, each passenger is followed from their own tap-in."""
        counts = self._on_rows(draw, rng)
        if segment_seconds is None:
            rows = np.flatnonzero(counts)
            sizes, clock = counts[rows], np.zeros(len(rows))
        else:
            rows = self._in_cell_order.repeat(counts[self._in_cell_order])
            sizes, clock = np.ones_like(rows), self._tap_ins_at_random(rng)
        for first in range(0, len(rows), _PARTIES_AT_ONCE):
            own = slice(first, first + _PARTIES_AT_ONCE)
            yield from self._follow(rows[own], sizes[own], clock[own], segment_seconds, rng)

    def _follow(
        self,
        row: Ints,
        size: Ints,
        clock: Floats,
        segment_seconds: Floats | None,
        rng: np.random.Generator,
    ) -> Iterator[Rides]:
        routes, routing = self.model.paths.routes, self.model.route_routing
        lengths, before = np.diff(routes.path_starts), np.full(len(row), ON_FOOT)
        for position in range(lengths.max()):
            going = np.flatnonzero(lengths[self.splitter.route[row]] > position)
            leg = routes.path_legs[routes.path_starts[self.splitter.route[row[going]]] + position]
            source, service, size = self._board(leg, size[going], rng)
            kept = going[source]
            row, before, clock = row[kept], before[kept], clock[kept]
            cell, line = self._cell[row], self.service_line[service]
            segment = routing.path_segments[
                routing.path_starts[self.splitter.route[row]] + position
            ]
            yield Rides(
                row, cell, size * self._passengers[cell], service, line, before, segment, clock
            )
            before = np.where(line == ON_FOOT, before, line)
            if segment_seconds is not None:
                clock = clock + segment_seconds[self.cells.cell_interval[cell], segment]

    def _board(self, leg: Ints, size: Ints, rng: np.random.Generator) -> tuple[Ints, Ints, Ints]:
        """Parties on pooled legs break up by line. For each: its source, service and size."""
        width = self.loader.shares.shape[1]
        single, pooled = np.flatnonzero(~self._is_pooled[leg]), np.flatnonzero(self._is_pooled[leg])
        split = rng.multinomial(size[pooled], self.loader.shares[leg[pooled]])
        which, slot = np.nonzero(split)
        source = np.r_[single, pooled[which]]
        service = leg[source] * width + np.r_[np.full(len(single), width - 1), slot]
        return source, service, np.r_[size[single], split[which, slot]]

    def links_of(self, service: Ints) -> tuple[Ints, Ints, Ints]:
        """For each link of these services: whose it is, the link, and its place along the leg."""
        starts = self.loader.service_starts
        lengths = np.diff(starts)[service]
        place = ranges(0 * lengths, lengths)
        owner = np.repeat(np.arange(len(service)), lengths)
        return owner, self.loader.service_links[starts[service][owner] + place], place
