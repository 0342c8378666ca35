"""From a feed to a network's tables."""

import datetime
from collections import defaultdict
from zoneinfo import available_timezones

import networkx as nx
import polars as pl

from taproute.network.gtfs.calls import read_calls
from taproute.network.gtfs.changes import changes_table
from taproute.network.gtfs.feed import Feed
from taproute.network.gtfs.patterns import find_patterns
from taproute.network.gtfs.service import chosen_trips
from taproute.network.gtfs.stops import NOT_JOINED, find_interchanges, read_stops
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

    lines_at: dict[str, set[str]] = defaultdict(set)
    for station, line in calls.select("station", "line").unique().rows():
        lines_at[station].add(line)
    interchanges = find_interchanges(feed, stops, _served_graph(calls), lines_at, options)
    _notice_interchanges(feed, interchanges.inferred)
    _notice_rules_not_followed(feed, stops, trips)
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


def _notice_interchanges(feed: Feed, inferred: pl.DataFrame) -> None:
    missed = inferred.filter(made=NOT_JOINED).sort("metres", maintain_order=True)
    if len(inferred) > len(missed):
        notice(
            f"{len(inferred) - len(missed)} interchange(s) that {feed.path.name} does not give "
            f"were inferred from names and distances. Review {REVIEW_FILE} in the network folder."
        )
    if len(missed):
        nearest = missed.row(0, named=True)
        notice(
            f"{len(missed)} pair(s) of stations on different lines are near, but were not joined, "
            f"such as {nearest['from_name']} and {nearest['to_name']} ({nearest['metres']} m). "
            f"They are in {REVIEW_FILE}. If passengers change there, add a walk."
        )


def _notice_rules_not_followed(feed: Feed, stops: pl.DataFrame, trips: pl.DataFrame) -> None:
    """A network has no way to say that a change is barred, or is made without leaving the train."""
    ends = ["from_stop_id", "to_stop_id", "from_trip_id", "to_trip_id"]
    transfers = feed.optional_table("transfers.txt", [], [*ends, "transfer_type"])
    station_of = dict(stops.select("stop_id", "station").rows())
    line_of = dict(trips.select("trip_id", "line").rows())
    barred = set()
    linked = set()
    for start, end, first_trip, second_trip, kind in transfers.select(
        *ends, "transfer_type"
    ).rows():
        lines = line_of.get(first_trip), line_of.get(second_trip)
        if kind == "3" and start in station_of and station_of[start] == station_of.get(end):
            barred.add(station_of[start])
        elif kind == "4" and all(lines) and lines[0] != lines[1]:
            linked.add(f"{lines[0]} to {lines[1]}")
    if barred:
        notice(
            f"{feed.path.name}: transfers.txt forbids some changes at {', '.join(sorted(barred))}. "
            "That rule was ignored, so paths may change there. To stop that, give each line its "
            "own station there in lines.csv."
        )
    if linked:
        notice(
            f"{feed.path.name}: passengers may stay aboard from {', '.join(sorted(linked))}. Those "
            "linked trips were ignored, so that counts as a change. To mend it, make the two one "
            "pattern in lines.csv."
        )


def feed_timezone(feed: Feed) -> str | None:
    """All of a feed's agencies must have the same one."""
    zones = feed.optional_table("agency.txt", [], ["agency_timezone"])["agency_timezone"]
    return next((zone for zone in zones if zone in available_timezones()), None)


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
    # A station that was merged into another keeps its name, if no other station has that.
    is_station = pl.col("parent_station").is_null()
    names = stops.filter(is_station).select(alias="name", station="station").drop_nulls().unique()
    own_names = stops.filter(pl.col("stop_id") == pl.col("station")).select(alias="name")
    lost_names = names.filter(pl.col("alias").is_unique()).join(own_names, on="alias", how="anti")
    aliases = pl.concat([ids, codes, lost_names]).unique("alias", keep="first")
    return aliases.filter(pl.col("alias") != pl.col("station")).sort("station", "alias")
