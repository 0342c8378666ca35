"""Passengers counted on links, on lines, and where they board, alight and change."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from taproute.answers.cost_matching import route_seconds
from taproute.answers.periods import Periods
from taproute.answers.rides import ON_FOOT, Riders, Rides
from taproute.arrays import Floats, Ints, incidence, sum_by
from taproute.model.draw import Draw
from taproute.network.network import Link
from taproute.run.labels import link_table

COUNTS = ("link", "line", "interchange", "boarding", "alighting")


class PassingClock:
    """When passengers get to each point of a leg, by the posterior mean costs."""

    def __init__(self, riders: Riders, draws: list[Draw]) -> None:
        model, routing = riders.model, riders.model.route_routing
        seconds = route_seconds(model, np.mean([draw.seconds for draw in draws], axis=0))
        self._starts, self._interval = routing.segment_starts, riders.cells.cell_interval
        self._running = np.pad(seconds[:, routing.segment_costs], [(0, 0), (1, 0)]).cumsum(axis=1)
        self.segment_seconds = np.diff(self._running[:, self._starts])
        self.step = 60 * model.spec.time.step_minutes
        routes = incidence(routing.path_starts, routing.path_segments, len(self._starts) - 1)
        longest = (routes @ self.segment_seconds.max(axis=0))[riders.splitter.route].max()
        self.extra_intervals = int(np.ceil(longest / self.step))

    def intervals(self, rides: Rides, owner: Ints, links_passed: Ints) -> Ints:
        """In which the train leaves the stop that many links after boarding."""
        interval, first = self._interval[rides.cell[owner]], self._starts[rides.segment[owner]]
        waited = self._running[interval, first + 1 + links_passed] - self._running[interval, first]
        return np.maximum((rides.clock[owner] + waited) // self.step, 0).astype(np.int64)


@dataclass(frozen=True)
class Events:
    """Things that happen on some rides."""

    owner: Ints
    item: Ints
    links_passed: Ints


class Counter(ABC):
    """Subclasses say what is counted. Items are numbered sparsely, and found as they come up."""

    def __init__(self, riders: Riders, clock: PassingClock | None) -> None:
        self.riders, self.clock = riders, clock
        self.intervals = len(riders.model.spec.time.labels) + (
            clock.extra_intervals if clock else 0
        )
        self.stations = pl.Series(riders.model.paths.network.stations)
        self.lines = pl.Series(riders.lines)

    @abstractmethod
    def events(self, rides: Rides) -> Events: ...

    @abstractmethod
    def labels(self, items: Ints) -> pl.DataFrame: ...

    def always_listed(self) -> Ints:
        return np.zeros(0, np.int64)

    def _totals(self, draw: Draw, rng: np.random.Generator) -> Iterator[pl.DataFrame]:
        for rides in self.riders.draw(
            draw, rng, self.clock.segment_seconds if self.clock else None
        ):
            found = self.events(rides)
            if self.clock:
                interval = self.clock.intervals(rides, found.owner, found.links_passed)
            else:
                interval = self.riders.cells.cell_interval[rides.cell[found.owner]]
            keys, weights = found.item * self.intervals + interval, rides.passengers[found.owner]
            totals = sum_by(keys, weights)
            yield pl.DataFrame({"key": np.flatnonzero(totals), "total": totals[totals != 0]})

    def table(self, draws: list[Draw], periods: Periods) -> pl.DataFrame:
        rng, found = np.random.default_rng(self.riders.model.spec.sampler.seed), []
        for draw in draws:
            keys, totals = pl.concat(self._totals(draw, rng)).get_columns()
            items, place = np.unique(keys.to_numpy() // self.intervals, return_inverse=True)
            flat = sum_by(
                place * self.intervals + keys.to_numpy() % self.intervals,
                totals.to_numpy(),
                len(items) * self.intervals,
            )
            found.append((items, flat.reshape(-1, self.intervals) @ periods.membership))
        every = np.unique(np.concatenate([self.always_listed(), *(items for items, _ in found)]))
        values: Floats = np.zeros((len(draws), len(every), len(periods.labels)))
        for row, (items, own) in zip(values, found, strict=True):
            row[np.searchsorted(every, items)] = own
        return periods.table(self.labels(every), values)


class OnLinks(Counter):
    def events(self, rides: Rides) -> Events:
        return Events(*self.riders.links_of(rides.service))

    def labels(self, items: Ints) -> pl.DataFrame:
        return link_table(self.riders.model.paths.network)[items]

    def always_listed(self) -> Ints:
        return np.arange(len(self.riders.loader.links))


class AtStations(Counter):
    """Items are [station, line left, line], with the parts that do not matter held at 0."""

    def __init__(self, riders: Riders, clock: PassingClock | None, by: str) -> None:
        super().__init__(riders, clock)
        self.by, loader = by, riders.loader
        self._shape = (
            len(self.stations),
            len(self.lines) if by == "interchange" else 1,
            len(self.lines),
        )
        ends = np.array(
            [leg.stops[-1 if by == "alighting" else 0] for leg in riders.model.paths.legs]
        )
        self._station = ends.repeat(loader.shares.shape[1]) * (by != "line")
        self._links_passed = np.diff(loader.service_starts) * (by == "alighting")

    def events(self, rides: Rides) -> Events:
        changes = self.by == "interchange"
        owner = np.flatnonzero(
            (rides.line != ON_FOOT) & ((rides.line_before != ON_FOOT) | (not changes))
        )
        service = rides.service[owner]
        parts = self._station[service], rides.line_before[owner] * changes, rides.line[owner]
        return Events(owner, np.ravel_multi_index(parts, self._shape), self._links_passed[service])

    def labels(self, items: Ints) -> pl.DataFrame:
        station, left, line = np.unravel_index(items, self._shape)
        table = pl.DataFrame(
            {
                "station": self.stations.gather(station),
                "from_line": self.lines.gather(left),
                "line": self.lines.gather(line),
            }
        )
        return table.drop(
            {"line": ["station", "from_line"], "interchange": []}.get(self.by, ["from_line"])
        )

    def always_listed(self) -> Ints:
        return np.arange(len(self.lines) if self.by == "line" else 0)


class ThroughLinks(Counter):
    """The pairs whose passengers use any of some links between the same two stations."""

    def __init__(self, riders: Riders, clock: PassingClock | None, links: list[Link]) -> None:
        super().__init__(riders, clock)
        services, paths, cells = (
            np.arange(len(riders.service_line)),
            riders.model.paths,
            riders.cells,
        )
        service, link, place = riders.links_of(services)
        chosen = np.isin(link, [riders.loader.links.index(own) for own in links])
        self._place = np.full(len(services), -1)
        self._place[service[chosen]] = place[chosen]
        first = cells.row_path[cells.cell_rows[:-1]]
        self._pair = paths.pair(paths.origin[first], paths.destination[first])

    def events(self, rides: Rides) -> Events:
        owner = np.flatnonzero(self._place[rides.service] >= 0)
        return Events(owner, self._pair[rides.cell[owner]], self._place[rides.service[owner]])

    def labels(self, items: Ints) -> pl.DataFrame:
        origin, destination = np.divmod(items, len(self.stations))
        return pl.DataFrame(
            {
                "origin": self.stations.gather(origin),
                "destination": self.stations.gather(destination),
            }
        )
