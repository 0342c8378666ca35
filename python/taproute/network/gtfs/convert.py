"""From a feed to a network's tables."""

import datetime

import networkx as nx
import polars as pl

from taproute.network.gtfs.calls import read_calls
from taproute.network.gtfs.changes import changes_table
from taproute.network.gtfs.feed import Feed
from taproute.network.gtfs.patterns import find_patterns
from taproute.network.gtfs.service import chosen_trips
from taproute.network.gtfs.stops import find_interchanges, read_stops
from taproute.notices import notice
from taproute.spec.data import Gtfs
from taproute.spec.sections import Time

REVIEW_FILE = "inferred_interchanges.csv"
"""Lists the interchanges that the feed does not give, for the user to check."""


def convert(feed: Feed, options: Gtfs, time: Time) -> dict[str, pl.DataFrame]:
    """The tables of a network folder, by file name."""
    trips, date = chosen_trips(feed, options)
    stops = read_stops(feed)
    if not options.date:
        _notice_date(feed, date)
    calls = read_calls(feed, trips, stops)

    interchanges = find_interchanges(feed, stops, _served_graph(calls), options)
    if len(interchanges.inferred):
        notice(
            f"{len(interchanges.inferred)} interchange(s) that {feed.path.name} does not give were "
            f"inferred from names and distances. Review {REVIEW_FILE} in the network folder."
        )
    merged_station = pl.col("station").replace(interchanges.merged)
    calls = calls.with_columns(merged_station)
    lines, headways = find_patterns(feed, calls, time)
    kept_calls = calls.join(lines, on=["line", "station"], how="semi")
    served = lines["station"].unique().to_list()
    stops = stops.with_columns(merged_station).filter(pl.col("station").is_in(served))
    return {
        "lines.csv": lines,
        "stations.csv": _stations_table(stops),
        "walks.csv": _walks_table(interchanges.walks, set(served)),
        "aliases.csv": _aliases_table(stops),
        "headways.csv": headways,
        "changes.csv": changes_table(feed, stops, kept_calls, trips),
        REVIEW_FILE: interchanges.inferred,
    }


def _notice_date(feed: Feed, date: datetime.date | None) -> None:
    """Says which day's timetable was taken, where the user chose none."""
    if date:
        notice(
            f"{feed.path.name}: the timetable is that of {date}, a typical day. "
            "To choose, set data.gtfs.date."
        )
    else:
        notice(f"{feed.path.name} has no calendar, so all its trips were taken as one day's.")


def _served_graph(calls: pl.DataFrame) -> nx.Graph:
    """Stations, joined where a train calls at one straight after the other."""
    hops = calls.select("station", previous=pl.col("station").shift(1).over("trip_id"))
    return nx.Graph(hops.drop_nulls().unique().sort(pl.all()).rows())


def _stations_table(stops: pl.DataFrame) -> pl.DataFrame:
    """Each station's name, with its coordinates if it has both."""
    is_placed = pl.col("lat").is_not_null() & pl.col("lon").is_not_null()
    coordinates = pl.when(is_placed).then(pl.col("lat", "lon"))
    stations = stops.filter(pl.col("stop_id") == pl.col("station"))
    return stations.select("station", "name", coordinates).sort("station")


def _walks_table(walks: dict[tuple[str, str], float], served: set[str]) -> pl.DataFrame:
    rows = [
        (start, end, max(1, round(seconds)))
        for (start, end), seconds in sorted(walks.items())
        if start in served and end in served
    ]
    schema = {"from_station": pl.String, "to_station": pl.String, "walk_seconds": pl.Int64}
    return pl.DataFrame(rows, schema, orient="row")


def _aliases_table(stops: pl.DataFrame) -> pl.DataFrame:
    """Exports may name a platform or an entrance. Ids come first, then unambiguous codes."""
    ids = stops.select(alias="stop_id", station="station")
    codes = (
        stops.select(alias="stop_code", station="station")
        .drop_nulls()
        .unique()
        .filter(pl.col("alias").is_unique())
    )
    aliases = pl.concat([ids, codes.join(ids, on="alias", how="anti")])
    return aliases.filter(pl.col("alias") != pl.col("station")).sort("station", "alias")
