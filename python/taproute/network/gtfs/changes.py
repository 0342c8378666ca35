"""The time to change trains within a station, from `transfers.txt` and `pathways.txt`."""

from collections import defaultdict
from itertools import permutations, product
from statistics import fmean

import networkx as nx
import polars as pl

from taproute.network.gtfs.feed import Feed
from taproute.network.gtfs.stops import WALK_METRES_PER_SECOND
from taproute.notices import notice

_TIMED = "2"
"""The `transfer_type` that gives the time needed to change."""
_LONGEST_SECONDS = 86_400
_SCHEMA = {
    "station": pl.String,
    "from_line": pl.String,
    "to_line": pl.String,
    "walk_seconds": pl.Int64,
}

_Change = tuple[str, str | None, str | None]
"""A station, the line left and the line boarded. None stands for any line."""


def changes_table(
    feed: Feed, stops: pl.DataFrame, calls: pl.DataFrame, trips: pl.DataFrame
) -> pl.DataFrame:
    """Returns `changes.csv`. `calls` holds only the lines and stations that the network keeps."""
    stations = _Stations(stops, calls)
    seconds = _read_transfers(feed, stations, trips)
    for change, walk_seconds in _read_pathways(feed, stations, stops).items():
        if not _is_listed(change, seconds):
            seconds[change] = walk_seconds
    rows = [
        (*change, min(max(1, round(time)), _LONGEST_SECONDS)) for change, time in seconds.items()
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row").sort("station", "from_line", "to_line")


class _Stations:
    """Which lines call at which of a station's platforms. A platform is a stop with calls."""

    def __init__(self, stops: pl.DataFrame, calls: pl.DataFrame) -> None:
        self.of_stop: dict[str, str] = dict(stops.select("stop_id", "station").rows())
        self.platforms: dict[str, set[str]] = defaultdict(set)
        self.platform_lines: dict[str, set[str]] = defaultdict(set)
        self._parent: dict[str, str | None] = dict(stops.select("stop_id", "parent_station").rows())
        for station, stop, line in calls.select("station", "stop_id", "line").unique().rows():
            self.platforms[station].add(stop)
            self.platform_lines[stop].add(line)

    def lines_meant(self, stop: str, line: str | None) -> list[str | None]:
        """The lines that one end of a transfer stands for, given its stop and perhaps its line."""
        every_platform = self.platforms[self.of_stop[stop]]
        platforms = {
            platform for platform in every_platform if stop in (platform, self._parent[platform])
        }
        lines = {name for platform in platforms for name in self.platform_lines[platform]}
        if line:
            return [line] if line in lines else []
        if platforms and platforms == every_platform:
            return [None]
        return [*sorted(lines)]


def _read_transfers(feed: Feed, stations: _Stations, trips: pl.DataFrame) -> dict[_Change, float]:
    """The mean time of the rows that describe each change best.

    A row that names routes is better than one that does not. A row for particular trips is an
    exception to the usual time, so it counts only where there is no other.
    """
    name = "transfers.txt"
    ends = [f"{end}_{kind}_id" for end in ("from", "to") for kind in ("stop", "route", "trip")]
    transfers = feed.optional_table(name, [], [*ends, "transfer_type", "min_transfer_time"])
    times = feed.number(name, transfers, "min_transfer_time", may_be_empty=True)
    transfers = transfers.with_columns(times).filter(
        pl.col("transfer_type") == _TIMED, pl.col("min_transfer_time") >= 0
    )
    route_line = dict(trips.select("route_id", "line").rows())
    trip_line = dict(trips.select("trip_id", "line").rows())

    def lines_at(row: dict[str, str], end: str) -> list[str | None]:
        route = row[f"{end}_route_id"]
        trip = row[f"{end}_trip_id"]
        line = trip_line.get(trip) if trip else route_line.get(route)
        if (route or trip) and not line:
            return []
        return stations.lines_meant(row[f"{end}_stop_id"], line)

    by_rank: dict[_Change, dict[tuple[bool, int], list[float]]] = defaultdict(dict)
    for row in transfers.iter_rows(named=True):
        station = stations.of_stop.get(row["from_stop_id"])
        if station is None or station != stations.of_stop.get(row["to_stop_id"]):
            continue
        is_usual = not (row["from_trip_id"] or row["to_trip_id"])
        routes_named = bool(row["from_route_id"]) + bool(row["to_route_id"])
        for from_line, to_line in product(lines_at(row, "from"), lines_at(row, "to")):
            ranks = by_rank[station, from_line, to_line]
            ranks.setdefault((is_usual, routes_named), []).append(row["min_transfer_time"])

    usual = {change for change, ranks in by_rank.items() if max(ranks)[0]}
    return {
        change: fmean(ranks[max(ranks)])
        for change, ranks in by_rank.items()
        if change in usual or not _is_listed(change, usual)
    }


def _is_listed(change: _Change, listed: set[_Change] | dict[_Change, float]) -> bool:
    """Whether a listed change covers this one."""
    station, from_line, to_line = change
    return any((station, *lines) in listed for lines in product((from_line, None), (to_line, None)))


def _read_pathways(feed: Feed, stations: _Stations, stops: pl.DataFrame) -> dict[_Change, float]:
    """For two lines with no platform in common, the mean quickest walk between their platforms."""
    if not feed.has("pathways.txt"):
        return {}
    graph = _pathway_graph(feed, stations, stops)
    walks: dict[_Change, list[float]] = defaultdict(list)
    for station, platforms in stations.platforms.items():
        line_sets = [stations.platform_lines[platform] for platform in platforms]
        side_by_side = {pair for lines in line_sets for pair in product(lines, lines)}
        for start, end in permutations(sorted(platforms), 2):
            try:
                seconds = nx.dijkstra_path_length(graph, start, end, "seconds")
            except (nx.NetworkXNoPath, nx.NodeNotFound):
                continue
            for lines in product(stations.platform_lines[start], stations.platform_lines[end]):
                if lines not in side_by_side:
                    walks[station, *lines].append(seconds)
    return {change: fmean(times) for change, times in walks.items()}


def _pathway_graph(feed: Feed, stations: _Stations, stops: pl.DataFrame) -> nx.DiGraph:
    """Stops, joined by the `seconds` of each pathway that has a time or a length."""
    columns = ["from_stop_id", "to_stop_id", "is_bidirectional", "traversal_time", "length"]
    pathways = feed.table("pathways.txt", [], columns).drop_nulls(["from_stop_id", "to_stop_id"])
    traversal = pl.col("traversal_time").cast(pl.Float64, strict=False)
    metres = pl.col("length").cast(pl.Float64, strict=False)
    time = pl.coalesce(traversal, metres / WALK_METRES_PER_SECOND)
    timed = pathways.with_columns(seconds=time).filter(time.is_between(0, _LONGEST_SECONDS))
    if len(timed) < len(pathways):
        notice(
            f"{feed.path.name}: {len(pathways) - len(timed)} of the {len(pathways)} pathway(s) in "
            "pathways.txt have no usable traversal_time or length, and were not used. Review the "
            "times to change trains in changes.csv in the network folder."
        )

    graph = nx.DiGraph()
    # The quickest of parallel pathways is added last, and so stays.
    for row in timed.sort("seconds", descending=True).iter_rows(named=True):
        graph.add_edge(row["from_stop_id"], row["to_stop_id"], seconds=row["seconds"])
        if row["is_bidirectional"] != "0":
            graph.add_edge(row["to_stop_id"], row["from_stop_id"], seconds=row["seconds"])
    # Pathways may end at a platform's boarding areas in place of the platform.
    areas = stops.filter(pl.col("location_type") == "4")
    for area, platform in areas.select("stop_id", "parent_station").rows():
        if platform in stations.platform_lines:
            graph.add_edges_from([(area, platform), (platform, area)], seconds=0)
    return graph
