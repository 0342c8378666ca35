"""The cost elements of a network, and which of them each path uses (the paper's A)."""

from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np
import polars as pl
from scipy import sparse

from taproute.arrays import Ints, flatten, group_of_item, incidence
from taproute.network.network import WALK, Link
from taproute.network.paths.legs import shared_tracks, track_seconds
from taproute.network.paths.path_set import PathSet

_SCHEMA = {
    "element": pl.String,
    "station": pl.String,
    "from_line": pl.String,
    "line": pl.String,
    "from_station": pl.String,
    "to_station": pl.String,
    "known_seconds": pl.Float64,
    "headway_seconds": pl.Float64,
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
        by_segment = incidence(self.segment_starts, self.segment_costs, len(self.elements))
        return incidence(self.path_starts, self.path_segments, by_segment.shape[0]) @ by_segment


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
    lines: list[str | None] = [
        None,
        *dict.fromkeys(leg.line for leg in paths.legs if leg.line != WALK),
    ]
    keys, leg_segments = np.unique(
        _lines_left(paths, lines) * len(paths.legs) + paths.path_legs, return_inverse=True
    )
    boarded = [(lines[key // len(paths.legs)], paths.legs[key % len(paths.legs)]) for key in keys]

    tracks = shared_tracks(network, paths.pooled)
    # Every link can be boarded, whether or not a path does; a pool only where one does.
    headways: dict[tuple[str | None, Link], list[float]] = {
        (None, link): [] for link, track in tracks.items() if link == track
    }
    for left, leg in boarded:
        if leg.line != WALK:
            known = headways.setdefault((left, Link(leg.line, *leg.stops[:2])), [])
            known += [leg.headway] if leg.headway else []
    rows: list[tuple[str | float | None, ...]] = []

    def add(element: str, link: Link, seconds: float | None = None, left: str | None = None) -> int:
        start, end = names[link.start], names[link.end]
        station = None if element == "ride" else start
        known = headways[left, link] if element in ("access", "transfer") else []
        rows.append(
            (
                element,
                station,
                left,
                link.line,
                start,
                end,
                seconds,
                fmean(known) if known else None,
            )
        )
        return len(rows) - 1

    boarding: dict[tuple[str | None, Link], int] = {
        (None, link): add("access", link) for left, link in headways if not left
    }
    moving = {
        track: add("ride", track, seconds)
        for track, seconds in track_seconds(network, tracks).items()
    }
    for _, link, left in sorted((link.start, link, left) for left, link in headways if left):
        boarding[left, link] = add("transfer", link, left=left)
    moving |= {link: add(WALK, link, seconds) for link, seconds in network.walk_seconds.items()}
    first_egress = len(rows)
    rows += [("egress", name, *[None] * (len(_SCHEMA) - 2)) for name in names]

    segments = []
    for left, leg in boarded:
        board = [] if leg.line == WALK else [boarding[left, Link(leg.line, *leg.stops[:2])]]
        segments.append(board + [moving[track] for track in leg.tracks])
    egress_segments = len(segments) + paths.destination
    segments += [[first_egress + station] for station in range(len(names))]
    return Routing(
        pl.DataFrame(rows, schema=_SCHEMA, orient="row"),
        *flatten(segments),
        path_starts=paths.path_starts + np.arange(len(paths) + 1),
        path_segments=np.insert(leg_segments, paths.path_starts[1:], egress_segments),
    )
