"""A feed's stops as stations, and the interchanges between those."""

import re
import unicodedata
from dataclasses import dataclass

import networkx as nx
import numpy as np
import polars as pl
from scipy.spatial import KDTree

from taproute.network.geography import in_space
from taproute.network.gtfs.feed import Feed
from taproute.spec.data import Gtfs

_DEEPEST_NESTING = 3
_WALK_METRES_PER_SECOND, _WALK_OVERHEAD_SECONDS = 1.0, 90
_IMPOSSIBLE, _WALKABLE = "3", (None, "0", "1", "2")
REVIEW = {
    "from_station": pl.String,
    "from_name": pl.String,
    "to_station": pl.String,
    "to_name": pl.String,
    "metres": pl.Int64,
    "made": pl.String,
}


def read_stops(feed: Feed) -> pl.DataFrame:
    """A row per stop, with its `station`: its topmost parent, or itself."""
    name = "stops.txt"
    stops = (
        feed.table(
            name, ["stop_id"], ["stop_name", "stop_code", "stop_lat", "stop_lon", "parent_station"]
        )
        .drop_nulls("stop_id")
        .unique("stop_id", maintain_order=True)
    )
    ids = set(stops["stop_id"])
    parent = {
        child: own for child, own in stops.select("stop_id", "parent_station").rows() if own in ids
    }
    station = stops["stop_id"]
    for _ in range(_DEEPEST_NESTING):
        station = station.replace(parent)
    lat, lon = (
        feed.number(name, stops, column, may_be_empty=True) for column in ("stop_lat", "stop_lon")
    )
    return stops.select("stop_id", "stop_code", station=station, name="stop_name", lat=lat, lon=lon)


def _name_key(name: str | None) -> str:
    letters = unicodedata.normalize("NFKD", re.sub(r"\(.*?\)", "", name or "").casefold())
    return "".join(filter(str.isalnum, letters))


@dataclass
class Interchanges:
    merged: dict[str, str]
    """Stations that have become part of another."""
    walks: dict[tuple[str, str], float]
    inferred: pl.DataFrame


def find_interchanges(
    feed: Feed, stops: pl.DataFrame, served: nx.Graph, options: Gtfs
) -> Interchanges:
    """`served` joins stations that trains run between.

    Where the feed lists transfers between stations, more are inferred only to join separate parts.
    """
    own = stops.filter(pl.col("stop_id").is_in(list(served))).sort("stop_id")
    ids, names = own["stop_id"].to_list(), own["name"].to_list()
    points = 1000 * in_space(own.select("lat", "lon").to_numpy())
    point_of = dict(zip(ids, points, strict=True))

    def walk_seconds(first: str, second: str) -> float:
        metres = np.nan_to_num(np.linalg.norm(point_of[first] - point_of[second]))
        return round(_WALK_OVERHEAD_SECONDS + metres / _WALK_METRES_PER_SECOND)

    listed, forbidden = _listed_transfers(
        feed, dict(stops.select("stop_id", "station").rows()), served
    )
    walks = {pair: seconds or walk_seconds(*pair) for pair, seconds in listed.items()}
    joined = nx.compose(served, nx.Graph(list(walks)))
    part = {
        station: at for at, own in enumerate(nx.connected_components(joined)) for station in own
    }
    same, rows = nx.Graph(), []
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    reach = max(options.interchange_metres, options.same_name_metres)
    for near in sorted(KDTree(points[placed]).query_pairs(reach)):
        i, j = placed[list(near)]
        pair, metres = (ids[i], ids[j]), float(np.linalg.norm(points[i] - points[j]))
        if (
            joined.has_edge(*pair)
            or set(pair) in forbidden
            or (listed and part[ids[i]] == part[ids[j]])
        ):
            continue
        if _name_key(names[i]) == _name_key(names[j]) != "" and metres <= options.same_name_metres:
            same.add_edge(*pair)
            rows.append((ids[i], names[i], ids[j], names[j], round(metres), "one station"))
        elif metres <= options.interchange_metres:
            walks[pair] = walk_seconds(*pair)
            rows.append((ids[i], names[i], ids[j], names[j], round(metres), "walk"))
    merged = {station: min(own) for own in nx.connected_components(same) for station in own}
    kept: dict[tuple[str, str], float] = {}
    for (first, second), seconds in walks.items():
        if (pair := (merged.get(first, first), merged.get(second, second)))[0] != pair[1]:
            kept[pair] = min(seconds, kept.get(pair, seconds))
    return Interchanges(merged, kept, pl.DataFrame(rows, REVIEW, orient="row"))


def _listed_transfers(
    feed: Feed, station_of: dict[str, str], served: nx.Graph
) -> tuple[dict[tuple[str, str], float], list[set[str]]]:
    """Walks between stations with their seconds (0 if not given), and pairs with no transfer."""
    name = "transfers.txt"
    transfers = feed.optional_table(
        name, [], ["from_stop_id", "to_stop_id", "transfer_type", "min_transfer_time"]
    )
    times = (
        feed.number(name, transfers, "min_transfer_time", may_be_empty=True).fill_null(0).clip(0)
    )
    walks: dict[tuple[str, str], float] = {}
    forbidden = []
    for row, seconds in zip(transfers.iter_rows(named=True), times, strict=True):
        first, second = (station_of.get(row[key], "") for key in ("from_stop_id", "to_stop_id"))
        if first != second and first in served and second in served:
            if row["transfer_type"] == _IMPOSSIBLE:
                forbidden.append({first, second})
            elif row["transfer_type"] in _WALKABLE:
                walks[first, second] = min(
                    filter(None, (seconds, walks.get((first, second)))), default=0
                )
    return walks, forbidden
