"""A feed's stops as stations, and the interchanges between those."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np
import polars as pl
from scipy.spatial import KDTree

from taproute.arrays import Floats
from taproute.network.geography import to_cartesian_km
from taproute.network.gtfs.feed import Feed
from taproute.spec.data import Gtfs

_DEEPEST_NESTING = 3
"""How many parents are followed. In GTFS, a boarding area is on a platform, in a station."""
WALK_METRES_PER_SECOND = 1.0
_WALK_OVERHEAD_SECONDS = 90
_SIDE_BY_SIDE_METRES = 100
_NEAR_MISS_METRES = 500
NOT_JOINED = "nothing"
"""What was made of two stations that are near enough to be an interchange after all."""
_IMPOSSIBLE = "3"
"""The `transfer_type` that forbids a transfer."""
_WALKABLE = (None, "0", "1", "2")
"""The values of `transfer_type` for a transfer on foot."""
_INFERRED_SCHEMA = {
    "from_station": pl.String,
    "from_name": pl.String,
    "to_station": pl.String,
    "to_name": pl.String,
    "metres": pl.Int64,
    "made": pl.String,
}

Walks = dict[tuple[str, str], float]
"""The seconds from one station to another, by their ids."""


def read_stops(feed: Feed) -> pl.DataFrame:
    """A row per stop, with its `station`: its topmost parent, or itself."""
    name = "stops.txt"
    optional = ["stop_name", "stop_code", "stop_lat", "stop_lon", "parent_station", "location_type"]
    stops = feed.table(name, ["stop_id"], optional)
    stops = stops.drop_nulls("stop_id").unique("stop_id", maintain_order=True)
    ids = set(stops["stop_id"])
    children_and_parents = stops.select("stop_id", "parent_station").rows()
    parents = {child: parent for child, parent in children_and_parents if parent in ids}
    station = stops["stop_id"]
    for _ in range(_DEEPEST_NESTING):
        station = station.replace(parents)
    lat = feed.number(name, stops, "stop_lat", may_be_empty=True)
    lon = feed.number(name, stops, "stop_lon", may_be_empty=True)
    as_given = ["stop_id", "stop_code", "parent_station", "location_type"]
    return stops.select(*as_given, station=station, name="stop_name", lat=lat, lon=lon)


@dataclass
class Interchanges:
    """Where passengers can change between what the feed lists as separate stations."""

    merged: dict[str, str]
    """For stations that are taken to be one, the id that they now share."""
    walks: Walks
    inferred: pl.DataFrame
    """A row for each merger or walk that the feed does not give, and each near miss, for review."""


def find_interchanges(
    feed: Feed, stops: pl.DataFrame, served: nx.Graph, lines_at: dict[str, set[str]], options: Gtfs
) -> Interchanges:
    """Takes the feed's transfers, merges close stations with one name, and joins others by walks.

    `served` joins the stations that trains run between. A feed's list of transfers need not be
    whole, so others are inferred beside it. But a feed that has one is trusted to keep stations of
    one name apart unless they are side by side, or nothing else joins their lines.
    """
    stations = stops.filter(pl.col("stop_id").is_in(list(served))).sort("stop_id")
    ids = stations["stop_id"].to_list()
    names = dict(zip(ids, stations["name"], strict=True))
    points = 1000 * to_cartesian_km(stations.select("lat", "lon").to_numpy())
    station_point = dict(zip(ids, points, strict=True))

    def metres_between(first: str, second: str) -> float:
        return float(np.linalg.norm(station_point[first] - station_point[second]))

    listed, forbidden = _read_transfers(feed, stops, served)
    walks = {
        pair: seconds or _walk_seconds(metres_between(*pair)) for pair, seconds in listed.items()
    }
    joined = nx.compose(served, nx.Graph(list(walks)))
    subnetwork = _name_by_smallest_id(joined)

    # A feed with parent stations and transfers has said in full what its stations are.
    parents = set(stops["parent_station"])
    same_station = nx.Graph()
    inferred = []
    reach = max(options.interchange_metres, options.same_name_metres, _NEAR_MISS_METRES)
    for first, second in _close_pairs(ids, points, reach):
        if served.has_edge(first, second) or {first, second} in forbidden:
            continue
        metres = metres_between(first, second)
        is_same_name = _is_same_name(names[first], names[second])
        # Names that agree only without their brackets may be two sides of a large interchange.
        is_doubted = names[first] != names[second] or (
            bool(listed) and subnetwork[first] == subnetwork[second]
        )
        merging_metres = min(
            options.same_name_metres, _SIDE_BY_SIDE_METRES if is_doubted else np.inf
        )
        walking_metres = options.interchange_metres
        if is_same_name and not listed:
            walking_metres = max(walking_metres, options.same_name_metres)
        is_kept_apart = (
            bool(listed) and subnetwork[first] == subnetwork[second] and {first, second} <= parents
        )
        if is_same_name and metres <= merging_metres and not is_kept_apart:
            same_station.add_edge(first, second)
            made = "one station"
        elif joined.has_edge(first, second):
            continue
        elif metres <= walking_metres:
            walks[first, second] = _walk_seconds(metres)
            made = "walk"
        elif lines_at[first].isdisjoint(lines_at[second]):
            made = NOT_JOINED
        else:
            continue
        inferred.append((first, names[first], second, names[second], round(metres), made))

    merged = _name_by_smallest_id(same_station)
    inferred_table = pl.DataFrame(inferred, _INFERRED_SCHEMA, orient="row")
    return Interchanges(merged, _merge_walks(walks, merged), inferred_table)


def _read_transfers(
    feed: Feed, stops: pl.DataFrame, served: nx.Graph
) -> tuple[Walks, list[set[str]]]:
    """Returns the walks in `transfers.txt`, and the pairs of stations between which it forbids one.

    A walk takes the shortest time that any of its rows gives, or 0 if none gives one.
    """
    name = "transfers.txt"
    transfers = feed.optional_table(
        name, [], ["from_stop_id", "to_stop_id", "transfer_type", "min_transfer_time"]
    )
    times = feed.number(name, transfers, "min_transfer_time", may_be_empty=True)
    times = times.fill_null(0).clip(0)
    stop_station = dict(stops.select("stop_id", "station").rows())
    walks: Walks = {}
    forbidden = []
    for row, seconds in zip(transfers.iter_rows(named=True), times, strict=True):
        start = stop_station.get(row["from_stop_id"], "")
        end = stop_station.get(row["to_stop_id"], "")
        if start == end or start not in served or end not in served:
            continue
        if row["transfer_type"] == _IMPOSSIBLE:
            forbidden.append({start, end})
        elif row["transfer_type"] in _WALKABLE:
            known_times = [time for time in (seconds, walks.get((start, end))) if time]
            walks[start, end] = min(known_times, default=0)
    return walks, forbidden


def _walk_seconds(metres: float) -> float:
    """A guess at a walk's time. An unknown distance, which is NaN, counts as none."""
    return round(_WALK_OVERHEAD_SECONDS + np.nan_to_num(metres) / WALK_METRES_PER_SECOND)


def _close_pairs(ids: list[str], points: Floats, metres: float) -> Iterator[tuple[str, str]]:
    """The pairs of stations within this distance of each other, in order."""
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    for first, second in sorted(KDTree(points[placed]).query_pairs(metres)):
        yield ids[placed[first]], ids[placed[second]]


def _is_same_name(first: str | None, second: str | None) -> bool:
    key = _name_key(first)
    return key != "" and key == _name_key(second)


def _name_key(name: str | None) -> str:
    """A name's letters and digits, without case, accents or anything in brackets."""
    unbracketed = re.sub(r"\(.*?\)", "", name or "")
    letters = unicodedata.normalize("NFKD", unbracketed.casefold())
    return "".join(filter(str.isalnum, letters))


def _name_by_smallest_id(graph: nx.Graph) -> dict[str, str]:
    """For each station in a graph, the smallest id among those connected to it."""
    smallest: dict[str, str] = {}
    for connected in nx.connected_components(graph):
        smallest.update(dict.fromkeys(connected, min(connected)))
    return smallest


def _merge_walks(walks: Walks, merged: dict[str, str]) -> Walks:
    """The walks once stations are merged: none within a station, and the quickest between two."""
    quickest: Walks = {}
    for (old_start, old_end), seconds in walks.items():
        start = merged.get(old_start, old_start)
        end = merged.get(old_end, old_end)
        if start != end:
            quickest[start, end] = min(seconds, quickest.get((start, end), seconds))
    return quickest
