"""From a feed to a network's tables."""

import networkx as nx
import polars as pl

from taproute.network.gtfs.feed import Feed
from taproute.network.gtfs.patterns import find_patterns, read_calls
from taproute.network.gtfs.service import chosen_trips
from taproute.network.gtfs.stops import find_interchanges, read_stops
from taproute.notices import notice
from taproute.spec.data import Gtfs
from taproute.spec.sections import Time

REVIEW_FILE = "inferred_interchanges.csv"


def convert(feed: Feed, options: Gtfs, time: Time) -> dict[str, pl.DataFrame]:
    """By file name."""
    (trips, date), stops = chosen_trips(feed, options), read_stops(feed)
    if not options.date:
        notice(
            f"{feed.path.name}: the timetable is that of {date}, a typical day. "
            "To choose, set data.gtfs.date."
            if date
            else f"{feed.path.name} has no calendar, so all its trips were taken as one day's."
        )
    calls = read_calls(feed, trips, stops)
    hops = (
        calls.select("station", before=pl.col("station").shift(1).over("trip_id"))
        .drop_nulls()
        .unique()
        .sort(pl.all())
    )
    found = find_interchanges(feed, stops, nx.Graph(hops.rows()), options)
    if len(found.inferred):
        notice(
            f"{len(found.inferred)} interchange(s) that {feed.path.name} does not give were "
            f"inferred from names and distances. Review {REVIEW_FILE} in the network folder."
        )
    renamed = pl.col("station").replace(found.merged)
    lines, headways = find_patterns(feed, calls.with_columns(renamed), time)
    served = lines["station"].unique().to_list()
    stops = stops.with_columns(renamed).filter(pl.col("station").is_in(served))
    placed = pl.col("lat").is_not_null() & pl.col("lon").is_not_null()
    stations = stops.filter(pl.col("stop_id") == pl.col("station")).select(
        "station", "name", pl.when(placed).then(pl.col("lat", "lon"))
    )
    walks = [
        (*pair, max(1, round(seconds)))
        for pair, seconds in sorted(found.walks.items())
        if set(pair) <= set(served)
    ]
    return {
        "lines.csv": lines,
        "stations.csv": stations.sort("station"),
        "walks.csv": pl.DataFrame(
            walks,
            {"from_station": pl.String, "to_station": pl.String, "walk_seconds": pl.Int64},
            orient="row",
        ),
        "aliases.csv": _aliases(stops),
        "headways.csv": headways,
        REVIEW_FILE: found.inferred,
    }


def _aliases(stops: pl.DataFrame) -> pl.DataFrame:
    """Exports may name a platform or an entrance. Ids come first, then unambiguous codes."""
    ids = stops.select(alias="stop_id", station="station")
    codes = (
        stops.select(alias="stop_code", station="station")
        .drop_nulls()
        .unique()
        .filter(pl.col("alias").is_unique())
    )
    both = pl.concat([ids, codes.join(ids, on="alias", how="anti")])
    return both.filter(pl.col("alias") != pl.col("station")).sort("station", "alias")
