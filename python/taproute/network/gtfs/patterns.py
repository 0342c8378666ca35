"""A feed's trips as stopping patterns, with run times and headways."""

import numpy as np
import polars as pl

from taproute.errors import InputError
from taproute.network.gtfs.feed import Feed
from taproute.notices import notice
from taproute.spec.sections import Time
from taproute.tables.values import ROW

_DAY_SECONDS, _NOT_AVAILABLE = 86_400, "1"
_RARE_SHARE = 0.05
_SHORTEST_RUN_SECONDS = 20


def read_calls(feed: Feed, trips: pl.DataFrame, stops: pl.DataFrame) -> pl.DataFrame:
    """Each trip's calls in order: `trip_id`, `line`, `station`, `arrival` and `departure`."""
    name = "stop_times.txt"
    optional = [
        "arrival_time",
        "departure_time",
        "pickup_type",
        "drop_off_type",
        "shape_dist_traveled",
    ]
    chunks = feed.chunks(name, ["trip_id", "stop_id", "stop_sequence"], optional)
    calls = pl.concat(chunk.join(trips, on="trip_id", maintain_order="left") for chunk in chunks)
    calls = calls.join(
        stops.select("stop_id", "station"), on="stop_id", how="left", maintain_order="left"
    )
    for row, stop in (
        calls.filter(pl.col("station").is_null()).select(ROW, "stop_id").head(1).rows()
    ):
        raise InputError(
            f"{feed.files[name]}, row {row}: stop_id {stop or ''!r} is not in stops.txt. "
            "Correct the feed."
        )
    arrival, departure = (
        feed.clock(name, calls, f"{key}_time", may_be_empty=True)
        for key in ("arrival", "departure")
    )
    calls = calls.with_columns(
        feed.number(name, calls, "stop_sequence"),
        distance=pl.col("shape_dist_traveled").cast(pl.Float64, strict=False),
        arrival=arrival.fill_null(departure),
        departure=departure.fill_null(arrival),
    ).sort("trip_id", "stop_sequence")
    passes = pl.all_horizontal(pl.col("pickup_type", "drop_off_type").eq_missing(_NOT_AVAILABLE))
    # A station with platforms that every train runs through is shut for now, not a timing point.
    # It stays on its lines, since an export from another date may well name it.
    shut = (passes & (pl.col("station") != pl.col("stop_id"))).all().over("station")
    if ids := calls.filter(shut)["station"].unique().sort().to_list():
        notice(
            f"{feed.path.name}: trains run through {len(ids)} station(s) without stopping "
            f"({', '.join(ids)}). They were kept as stops; if they are shut on your days, remove "
            "them from lines.csv."
        )
    calls = _with_blank_times_filled(calls).filter(~passes | shut)
    return calls.select("trip_id", "line", "station", "arrival", "departure")


def _with_blank_times_filled(calls: pl.DataFrame) -> pl.DataFrame:
    """In proportion to distance where the trip gives it throughout, and else evenly."""
    if not calls["arrival"].null_count():
        return calls
    distance, timed = pl.col("distance"), pl.col("arrival").is_not_null()
    usable = (distance.null_count() == 0) & (distance.diff().min() > 0)
    place = pl.when(usable).then(distance).otherwise(pl.int_range(pl.len())).over("trip_id")
    calls, known = calls.with_columns(place=place), pl.when(timed).then("place")
    left, reached = pl.col("departure").forward_fill(), pl.col("arrival").backward_fill()
    share = (pl.col("place") - known.forward_fill()) / (
        known.backward_fill() - known.forward_fill()
    )
    return calls.with_columns(
        pl.col("arrival", "departure").fill_null((left + share * (reached - left)).over("trip_id"))
    )


def _departures(feed: Feed, runs: pl.DataFrame) -> pl.DataFrame:
    """`line`, `stops` and the `clock` at which each train is half way."""
    name = "frequencies.txt"
    table = feed.optional_table(name, ["trip_id", "start_time", "end_time", "headway_secs"])
    table = table.filter(pl.col("trip_id").is_in(runs["trip_id"].implode()))
    headway = pl.col("headway_secs").cast(pl.Float64, strict=False)
    headways = feed.parsed(
        name, table, "headway_secs", pl.when(headway >= 1).then(headway), "a positive number"
    )
    start, end = (feed.clock(name, table, f"{key}_time").cast(pl.Int64) for key in ("start", "end"))
    repeated = table.select(
        "trip_id",
        first=pl.int_ranges(
            start, end + _DAY_SECONDS * (end < start).cast(pl.Int64), headways.cast(pl.Int64)
        ),
    )
    trains = runs.join(repeated, on="trip_id", how="left").explode("first", empty_as_null=True)
    return trains.select(
        "line", "stops", clock=pl.coalesce("first", "start") + pl.col("length") / 2
    )


def find_patterns(feed: Feed, calls: pl.DataFrame, time: Time) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`lines.csv` and `headways.csv`. A run time is from one arrival to the next."""
    moves_on = (pl.col("station") != pl.col("station").shift(1)).over("trip_id").fill_null(True)
    calls = calls.filter(moves_on).filter(pl.len().over("trip_id") > 1)
    is_first = pl.int_range(pl.len()) == 0
    calls = calls.with_columns(
        clock=pl.when(is_first).then("departure").otherwise("arrival").over("trip_id")
    )
    clock = pl.col("clock")
    runs = calls.group_by("trip_id", "line", maintain_order=True).agg(
        stops="station", start=clock.min(), length=clock.max() - clock.min(), run=clock.diff()
    )
    if runs.is_empty():
        raise InputError(
            f"{feed.path}: no chosen trip calls at two stations. "
            "Choose other routes or another date."
        )
    first, last = 60 * time.start_minutes.start, 60 * time.start_minutes.stop
    trains = _departures(feed, runs).with_columns(clock=(clock - first) % _DAY_SECONDS + first)
    patterns = trains.group_by("line", "stops").agg(
        trains=(clock < last).sum(), clocks=clock.filter(clock < last), ever=pl.len()
    )
    patterns = _common(
        patterns.sort("line", "trains", "ever", "stops", descending=[False, True, True, False])
    )
    patterns = patterns.with_columns(
        pattern=pl.int_range(1, pl.len() + 1).over("line").cast(pl.String)
    )

    # The mean, because times rounded to the minute would bias a median.
    each_run = runs.with_columns(
        sequence=pl.int_ranges(1, pl.col("stops").list.len() + 1), station="stops"
    ).explode("sequence", "station", "run", empty_as_null=True)
    typical = (
        pl.col("run")
        .filter(pl.col("run").is_between(0, 3 * pl.col("run").median() + 60))
        .mean()
        .round()
        .clip(_SHORTEST_RUN_SECONDS)
    )
    lines = (
        each_run.group_by("line", "stops", "sequence", "station")
        .agg(run_seconds=typical.cast(pl.Int64))
        .join(patterns.drop("clocks"), on=["line", "stops"])
        .sort("line", pl.col("pattern").cast(pl.Int64), "sequence")
        .select(
            "line",
            "pattern",
            "sequence",
            "station",
            "run_seconds",
            headway_seconds=((last - first) / pl.col("trains").clip(1))
            .round()
            .clip(1)
            .cast(pl.Int64),
            one_way=pl.lit("true"),
        )
    )
    return lines, _headways(patterns, time)


def _common(patterns: pl.DataFrame) -> pl.DataFrame:
    """Without rare patterns, which would offer direct rides that hardly exist, unless the network
    needs them to reach a station or to leave it."""
    common = (
        patterns.select(pl.col("trains") > _RARE_SHARE * pl.col("trains").sum().over("line"))
        .to_series()
        .to_list()
    )
    stops = patterns["stops"].to_list()
    left, reached = (
        {s for keep, own in zip(common, stops, strict=True) if keep for s in own[part]}
        for part in (slice(-1), slice(1, None))
    )
    for at in np.argsort(-patterns["trains"].to_numpy().astype(int), kind="stable"):
        if not (left >= set(stops[at][:-1]) and reached >= set(stops[at][1:])):
            common[at], left, reached = (
                True,
                left | set(stops[at][:-1]),
                reached | set(stops[at][1:]),
            )
    if dropped := len(common) - sum(common):
        share = patterns.select(
            pl.col("ever").filter(~pl.Series(common)).sum() / pl.sum("ever")
        ).item()
        notice(
            f"{dropped} rare stopping pattern(s), with {share:.1%} of the day's trains, were left "
            "out of the network."
        )
    return patterns.filter(common)


def _headways(patterns: pl.DataFrame, time: Time) -> pl.DataFrame:
    edges, rows = [*time.labels, time.end], []
    seconds = 60 * np.array([*time.start_minutes, time.start_minutes.stop])
    for line, pattern, clocks in patterns.select("line", "pattern", "clocks").rows():
        # Each train counts over the gaps to its neighbours, so that rare trains do not flicker.
        own = np.unique(clocks)
        counts = np.diff(np.interp(seconds, own, np.arange(len(own)))) if len(own) > 1 else []
        rows += [
            (
                line,
                pattern,
                edges[at],
                edges[at + 1],
                int(np.clip(60 * time.step_minutes / count, 1, _DAY_SECONDS)),
            )
            for at, count in enumerate(counts)
            if count > 0
        ]
    schema = dict.fromkeys(["line", "pattern", "start", "end"], pl.String) | {
        "headway_seconds": pl.Int64
    }
    return pl.DataFrame(rows, schema, orient="row")
