"""Which of a feed's trips make the network: those of the chosen routes, on one date."""

import datetime
from collections import Counter, defaultdict

import polars as pl

from taproute.errors import InputError, suggest
from taproute.network.gtfs.feed import Feed
from taproute.network.network import WALK
from taproute.spec.data import Gtfs

# Tram, metro, rail, cable tram, funicular and monorail; then their extended codes.
_RAIL = [
    0,
    1,
    2,
    5,
    7,
    12,
    *range(100, 200),
    *range(300, 700),
    *range(900, 1000),
    *range(1400, 1500),
]
_RAIL_REPLACEMENT = 110
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAYS_SEARCHED, _BUSY_SHARE = 400, 0.8


def chosen_routes(feed: Feed, options: Gtfs) -> pl.DataFrame:
    """`route_id`, and the `line` that each is called."""
    routes = feed.table(
        "routes.txt",
        ["route_id", "route_type"],
        ["route_short_name", "route_long_name", "agency_id"],
    )
    routes = routes.with_columns(
        feed.number("routes.txt", routes, "route_type").cast(pl.Int64, strict=False)
    )
    labels = ["route_id", "route_short_name", "route_long_name"]
    known = {label for row in routes.select(labels).rows() for label in row if label}
    for name in set(options.routes) - known:
        raise InputError(
            f"{feed.path}: data.gtfs.routes has {name!r}, which is no route. {suggest(name, known)}"
        )
    chosen = (
        routes.filter(pl.any_horizontal(pl.col(labels).is_in(options.routes)))
        if options.routes
        else routes
    )
    if options.route_types or not options.routes:
        types = options.route_types or [code for code in _RAIL if code != _RAIL_REPLACEMENT]
        chosen = chosen.filter(pl.col("route_type").is_in(types))
    if chosen.is_empty():
        wanted = "route of the types asked for" if options.route_types else "rail route"
        raise InputError(
            f"{feed.path}: no {wanted}. Its route types are "
            f"{routes['route_type'].unique().sort().to_list()}: choose among them with "
            "data.gtfs.route_types, or --route-type."
        )
    label = pl.coalesce("route_short_name", "route_long_name", "route_id")
    clash = (pl.struct("agency_id", "route_type").n_unique().over(label) > 1) | (label == WALK)
    return chosen.select(
        "route_id",
        line=pl.when(clash).then(label + " (" + pl.col("route_id") + ")").otherwise(label),
    ).unique("route_id", maintain_order=True)


def _services_by_date(
    feed: Feed, used: set[str], wanted: datetime.date | None
) -> dict[datetime.date, set[str]]:
    running: dict[datetime.date, set[str]] = defaultdict(set)
    name = "calendar.txt"
    weekly = feed.optional_table(
        name, ["service_id", *_DAY_NAMES, "start_date", "end_date"]
    ).filter(pl.col("service_id").is_in(used))
    starts, ends = (feed.date(name, weekly, column) for column in ("start_date", "end_date"))
    for row, start, end in zip(weekly.iter_rows(named=True), starts, ends, strict=True):
        dates = [
            start + datetime.timedelta(days)
            for days in range(min((end - start).days + 1, _DAYS_SEARCHED))
        ]
        for date in [*dates, wanted] if wanted and start <= wanted <= end else dates:
            if row[_DAY_NAMES[date.weekday()]] == "1":
                running[date].add(row["service_id"])
    name = "calendar_dates.txt"
    changes = feed.optional_table(name, ["service_id", "date", "exception_type"]).filter(
        pl.col("service_id").is_in(used)
    )
    for service, date, kind in zip(
        changes["service_id"],
        feed.date(name, changes, "date"),
        changes["exception_type"],
        strict=True,
    ):
        (running[date].add if kind == "1" else running[date].discard)(service)
    return {date: services for date, services in sorted(running.items()) if services}


def _typical(running: dict[datetime.date, set[str]], trips_of: dict[str, int]) -> datetime.date:
    """The first date with the commonest timetable among busy midweek days."""
    dates = [date for date in running if date.weekday() in (1, 2, 3)] or list(running)
    volume = {date: sum(trips_of[service] for service in running[date]) for date in dates}
    most = max(volume.values())
    busy = [date for date in dates if volume[date] >= _BUSY_SHARE * most]
    usual = Counter(frozenset(running[date]) for date in busy).most_common(1)[0][0]
    return next(date for date in busy if running[date] == usual)


def chosen_trips(feed: Feed, options: Gtfs) -> tuple[pl.DataFrame, datetime.date | None]:
    """`trip_id` and `line`, with the service date. A feed with no calendar gives every trip."""
    trips = feed.table("trips.txt", ["route_id", "service_id", "trip_id"]).drop_nulls()
    trips = trips.join(chosen_routes(feed, options), on="route_id", maintain_order="left").unique(
        "trip_id", maintain_order=True
    )
    if trips.is_empty():
        raise InputError(
            f"{feed.path}: trips.txt has no trip on the chosen routes. "
            "Choose others under data.gtfs."
        )
    trips_of = dict(trips.group_by("service_id").len().rows())
    if not (running := _services_by_date(feed, set(trips_of), options.date)):
        return trips.select("trip_id", "line"), None
    date = options.date or _typical(running, trips_of)
    if date not in running:
        raise InputError(
            f"{feed.path}: no chosen route runs on {date}. "
            f"Set data.gtfs.date, or --date, to a day from {min(running)} to {max(running)}, such "
            f"as {_typical(running, trips_of)}."
        )
    return trips.filter(pl.col("service_id").is_in(running[date])).select("trip_id", "line"), date
