"""A feed's trips as stopping patterns, with run times and headways."""

import numpy as np
import polars as pl

from taproute.errors import InputError
from taproute.network.gtfs.feed import Feed
from taproute.notices import notice
from taproute.spec.sections import Time

_DAY_SECONDS = 86_400
_RARE_SHARE = 0.05
"""A pattern with no more than this share of its line's trains is rare."""
_SHORTEST_RUN_SECONDS = 20


def find_patterns(feed: Feed, calls: pl.DataFrame, time: Time) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns `lines.csv` and `headways.csv`. A pattern is a line and a list of stops."""
    trips = _summarise_trips(calls)
    if trips.is_empty():
        raise InputError(
            f"{feed.path}: no chosen trip calls at two stations. "
            "Choose other routes or another date."
        )
    patterns = _count_trains(_list_trains(feed, trips), time)
    patterns = _drop_rare_patterns(patterns)
    number_in_line = pl.int_range(1, pl.len() + 1).over("line")
    patterns = patterns.with_columns(pattern=number_in_line.cast(pl.String))
    return _lines_table(trips, patterns, time), _headways_table(patterns, time)


def _summarise_trips(calls: pl.DataFrame) -> pl.DataFrame:
    """A row per trip, with its `line`, `stops`, `start`, `duration`, and the `run` to each stop.

    A run is from one arrival to the next, but for the first, which is from the departure.
    """
    moves_on = (pl.col("station") != pl.col("station").shift(1)).over("trip_id").fill_null(True)
    calls = calls.filter(moves_on).filter(pl.len().over("trip_id") > 1)
    is_first = pl.int_range(pl.len()) == 0
    calls = calls.with_columns(
        clock=pl.when(is_first).then("departure").otherwise("arrival").over("trip_id")
    )
    clock = pl.col("clock")
    return calls.group_by("trip_id", "line", maintain_order=True).agg(
        stops="station", start=clock.min(), duration=clock.max() - clock.min(), run=clock.diff()
    )


def _list_trains(feed: Feed, trips: pl.DataFrame) -> pl.DataFrame:
    """A row per train, with its `line`, its `stops` and the `clock` at which it is half way.

    A trip is one train, unless `frequencies.txt` repeats it.
    """
    name = "frequencies.txt"
    periods = feed.optional_table(name, ["trip_id", "start_time", "end_time", "headway_secs"])
    periods = periods.filter(pl.col("trip_id").is_in(trips["trip_id"].implode()))
    number = pl.col("headway_secs").cast(pl.Float64, strict=False)
    positive_number = pl.when(number >= 1).then(number)
    headway = feed.parsed(name, periods, "headway_secs", positive_number, "a positive number")
    start = feed.clock(name, periods, "start_time").cast(pl.Int64)
    end = feed.clock(name, periods, "end_time").cast(pl.Int64)
    passes_midnight = (end < start).cast(pl.Int64)
    end = end + _DAY_SECONDS * passes_midnight
    repeats = periods.select(
        "trip_id", repeat_start=pl.int_ranges(start, end, headway.cast(pl.Int64))
    )
    trains = trips.join(repeats, on="trip_id", how="left")
    trains = trains.explode("repeat_start", empty_as_null=True)
    half_way = pl.coalesce("repeat_start", "start") + pl.col("duration") / 2
    return trains.select("line", "stops", clock=half_way)


def _count_trains(trains: pl.DataFrame, time: Time) -> pl.DataFrame:
    """A row per pattern, by line and then busiest first.

    `trains` and `clocks` are of the modelled part of the day, and `day_trains` of all of it.
    """
    start = 60 * time.start_minutes.start
    end = 60 * time.start_minutes.stop
    clock = pl.col("clock")
    trains = trains.with_columns(clock=(clock - start) % _DAY_SECONDS + start)
    is_modelled = clock < end
    patterns = trains.group_by("line", "stops").agg(
        trains=is_modelled.sum(), clocks=clock.filter(is_modelled), day_trains=pl.len()
    )
    return patterns.sort(
        "line", "trains", "day_trains", "stops", descending=[False, True, True, False]
    )


def _drop_rare_patterns(patterns: pl.DataFrame) -> pl.DataFrame:
    """Drops rare patterns, which would offer direct rides that hardly exist.

    A rare pattern stays if the network needs it to reach a station or to leave one.
    """
    is_common = pl.col("trains") > _RARE_SHARE * pl.col("trains").sum().over("line")
    is_kept = patterns.select(is_common).to_series().to_list()
    pattern_stops = patterns["stops"].to_list()
    can_leave: set[str] = set()
    can_reach: set[str] = set()
    for stops in patterns.filter(is_kept)["stops"].to_list():
        can_leave.update(stops[:-1])
        can_reach.update(stops[1:])

    busiest_first = np.argsort(-patterns["trains"].to_numpy().astype(int), kind="stable")
    for pattern in busiest_first:
        stops = pattern_stops[pattern]
        if not (can_leave.issuperset(stops[:-1]) and can_reach.issuperset(stops[1:])):
            is_kept[pattern] = True
            can_leave.update(stops[:-1])
            can_reach.update(stops[1:])

    dropped = patterns.filter(~pl.Series(is_kept))
    if not dropped.is_empty():
        share = int(dropped["day_trains"].sum()) / int(patterns["day_trains"].sum())
        notice(
            f"{len(dropped)} rare stopping pattern(s), with {share:.1%} of the day's trains, were "
            "left out of the network."
        )
    return patterns.filter(is_kept)


def _lines_table(trips: pl.DataFrame, patterns: pl.DataFrame, time: Time) -> pl.DataFrame:
    """A row per stop of each pattern, with its typical run time and the pattern's mean headway."""
    sequence = pl.int_ranges(1, pl.col("stops").list.len() + 1)
    runs = trips.with_columns(sequence=sequence, station="stops")
    runs = runs.explode("sequence", "station", "run", empty_as_null=True)

    run = pl.col("run")
    is_plausible = run.is_between(0, 3 * run.median() + 60)
    # The mean, because times rounded to the minute would bias a median.
    typical_run = run.filter(is_plausible).mean().round().clip(_SHORTEST_RUN_SECONDS)
    modelled_seconds = 60 * (time.start_minutes.stop - time.start_minutes.start)
    headway = (modelled_seconds / pl.col("trains").clip(1)).round().clip(1)
    return (
        runs.group_by("line", "stops", "sequence", "station")
        .agg(run_seconds=typical_run.cast(pl.Int64))
        .join(patterns.drop("clocks"), on=["line", "stops"])
        .sort("line", pl.col("pattern").cast(pl.Int64), "sequence")
        .select(
            "line",
            "pattern",
            "sequence",
            "station",
            "run_seconds",
            headway_seconds=headway.cast(pl.Int64),
            one_way=pl.lit("true"),
        )
    )


def _headways_table(patterns: pl.DataFrame, time: Time) -> pl.DataFrame:
    """A row for each pattern in each interval in which it runs."""
    edge_labels = [*time.labels, time.end]
    edge_seconds = 60 * np.array([*time.start_minutes, time.start_minutes.stop])
    rows = []
    for line, pattern, clocks in patterns.select("line", "pattern", "clocks").rows():
        distinct_clocks = np.unique(clocks)
        if len(distinct_clocks) < 2:
            continue
        # Each train counts over the gaps to its neighbours, so that rare trains do not flicker.
        trains_so_far = np.interp(edge_seconds, distinct_clocks, np.arange(len(distinct_clocks)))
        for interval, trains in enumerate(np.diff(trains_so_far)):
            if trains > 0:
                headway = int(np.clip(60 * time.step_minutes / trains, 1, _DAY_SECONDS))
                start, end = edge_labels[interval : interval + 2]
                rows.append((line, pattern, start, end, headway))
    schema = {
        "line": pl.String,
        "pattern": pl.String,
        "start": pl.String,
        "end": pl.String,
        "headway_seconds": pl.Int64,
    }
    return pl.DataFrame(rows, schema, orient="row")
