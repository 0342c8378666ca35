"""The cost elements of a network, and which of them each path uses (the paper's A)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from taproute.arrays import Ints, flatten, group_of_item
from taproute.network.network import WALK, Link
from taproute.network.paths import PathSet

_SCHEMA = {
    "element": pl.String,
    "station": pl.String,
    "from_line": pl.String,
    "line": pl.String,
    "from_station": pl.String,
    "to_station": pl.String,
    "known_seconds": pl.Float64,
}
_NOT_YET_RIDDEN = 0


@dataclass(frozen=True)
class Routing:
    """Paths as lists of segments, and segments as lists of elements.

    A segment is a leg with the cost of boarding it, or an egress. Many paths share each one.
    """

    elements: pl.DataFrame
    """A row per access, ride, transfer, walk and egress."""
    segment_starts: Ints
    segment_costs: Ints
    path_starts: Ints
    path_segments: Ints

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """[path, element]: 1 where the path uses the element."""
        by_segment = _incidence(self.segment_starts, self.segment_costs, len(self.elements))
        return _incidence(self.path_starts, self.path_segments, by_segment.shape[0]) @ by_segment


def _incidence(starts: Ints, items: Ints, width: int) -> sparse.csr_array:
    layout = np.ones(len(items)), items.astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(layout, shape=(len(starts) - 1, width))


def _lines_left(paths: PathSet, lines: list[str | None]) -> Ints:
    """For each leg of each path, the line last ridden before it, as a position in `lines`."""
    position = {line: index for index, line in enumerate(lines)} | {WALK: _NOT_YET_RIDDEN}
    line = np.array([position[leg.line] for leg in paths.legs])[paths.path_legs]
    is_ride = line != _NOT_YET_RIDDEN
    last_ride = np.maximum.accumulate(np.where(is_ride, np.arange(len(line)), -1))
    before = np.concatenate([[-1], last_ride[:-1]])
    in_same_path = before >= paths.path_starts[group_of_item(paths.path_starts)]
    return np.where(in_same_path & is_ride, line[before], _NOT_YET_RIDDEN)


def build_routing(paths: PathSet) -> Routing:
    network, names = paths.network, paths.network.stations
    lines: list[str | None] = [None, *dict.fromkeys(link.line for link in network.ride_seconds)]
    keys, leg_segments = np.unique(
        _lines_left(paths, lines) * len(paths.legs) + paths.path_legs, return_inverse=True
    )
    boarded = [(lines[key // len(paths.legs)], paths.legs[key % len(paths.legs)]) for key in keys]

    rows: list[tuple[str | float | None, ...]] = []

    def add(element: str, link: Link, seconds: float | None = None, left: str | None = None) -> int:
        start, end = names[link.start], names[link.end]
        station = None if element == "ride" else start
        rows.append((element, station, left, link.line, start, end, seconds))
        return len(rows) - 1

    boarding = {(lines[0], link): add("access", link) for link in network.ride_seconds}
    moving = {link: add("ride", link, seconds) for link, seconds in network.ride_seconds.items()}
    changes = {(Link(leg.line, *leg.stops[:2]), left) for left, leg in boarded if left}
    for link, left in sorted(changes, key=lambda change: (change[0].start, change)):
        boarding[left, link] = add("transfer", link, left=left)
    moving |= {link: add(WALK, link, seconds) for link, seconds in network.walk_seconds.items()}
    first_egress = len(rows)
    rows += [("egress", name, None, None, None, None, None) for name in names]

    segments = []
    for line_left, leg in boarded:
        links = leg.links
        board = [] if leg.line == WALK else [boarding[line_left, links[0]]]
        segments.append(board + [moving[link] for link in links])
    egress_segments = len(segments) + paths.destination
    segments += [[first_egress + station] for station in range(len(names))]
    return Routing(
        pl.DataFrame(rows, schema=_SCHEMA, orient="row"),
        *flatten(segments),
        path_starts=paths.path_starts + np.arange(len(paths) + 1),
        path_segments=np.insert(leg_segments, paths.path_starts[1:], egress_segments),
    )
