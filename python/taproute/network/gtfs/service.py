"""Which of a feed's trips make the network: those of the chosen routes, on one date."""

import datetime
from collections import Counter, defaultdict

import polars as pl

from taproute.errors import InputError, suggest
from taproute.network.gtfs.feed import Feed
from taproute.network.network import WALK
from taproute.spec.data import Gtfs

# Tram, metro, rail, cable tram, funicular and monorail; then their extended codes.
_BASIC_RAIL_TYPES = (0, 1, 2, 5, 7, 12)
_EXTENDED_RAIL_TYPES = (*range(100, 200), *range(300, 700), *range(900, 1000), *range(1400, 1500))
_RAIL_REPLACEMENT = 110
_RAIL_TYPES = [
    code for code in (*_BASIC_RAIL_TYPES, *_EXTENDED_RAIL_TYPES) if code != _RAIL_REPLACEMENT
]
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MIDWEEK = (1, 2, 3)
"""Tuesday to Thursday."""
_SERVICE_ADDED = "1"
"""The `exception_type` that adds a service on a date. The other removes it."""
_DAYS_SEARCHED = 400
"""From the start of each service, since a calendar may run on for centuries."""
_BUSY_SHARE = 0.8
"""A day is busy if it has this share of the trips of the busiest."""

Calendar = dict[datetime.date, set[str]]
"""The ids of the services that run on each date."""


def chosen_trips(feed: Feed, options: Gtfs) -> tuple[pl.DataFrame, datetime.date | None]:
    """Returns each trip's `trip_id`, `route_id` and `line`, and the service date.

    A feed with no calendar gives every trip, and no date.
    """
    trips = feed.table("trips.txt", ["route_id", "service_id", "trip_id"]).drop_nulls()
    trips = trips.join(_chosen_routes(feed, options), on="route_id", maintain_order="left")
    trips = trips.unique("trip_id", maintain_order=True)
    if trips.is_empty():
        raise InputError(
            f"{feed.path}: trips.txt has no trip on the chosen routes. "
            "Choose others under data.gtfs."
        )
    service_trips = dict(trips.group_by("service_id").len().rows())
    calendar = _read_calendar(feed, set(service_trips), options.date)
    if not calendar:
        return trips.select("trip_id", "route_id", "line"), None
    date = options.date or _typical_date(calendar, service_trips)
    if date not in calendar:
        raise InputError(
            f"{feed.path}: no chosen route runs on {date}. "
            f"Set data.gtfs.date, or --date, to a day from {min(calendar)} to {max(calendar)}, "
            f"such as {_typical_date(calendar, service_trips)}."
        )
    running = trips.filter(pl.col("service_id").is_in(calendar[date]))
    return running.select("trip_id", "route_id", "line"), date


def _chosen_routes(feed: Feed, options: Gtfs) -> pl.DataFrame:
    """The `route_id` of each of the feed's routes to use, and the `line` that it is called."""
    name = "routes.txt"
    routes = feed.table(
        name, ["route_id", "route_type"], ["route_short_name", "route_long_name", "agency_id"]
    )
    route_type = feed.number(name, routes, "route_type").cast(pl.Int64, strict=False)
    routes = routes.with_columns(route_type)

    chosen = routes
    if options.routes:
        chosen = _named_routes(feed, routes, options.routes)
    if options.route_types or not options.routes:
        chosen = chosen.filter(pl.col("route_type").is_in(options.route_types or _RAIL_TYPES))
    if chosen.is_empty():
        wanted = "route of the types asked for" if options.route_types else "rail route"
        raise InputError(
            f"{feed.path}: no {wanted}. Its route types are "
            f"{routes['route_type'].unique().sort().to_list()}: choose among them with "
            "data.gtfs.route_types, or --route-type."
        )

    # Routes with one name are one line, unless their agencies or their types differ.
    label = pl.coalesce("route_short_name", "route_long_name", "route_id")
    clashes = (pl.struct("agency_id", "route_type").n_unique().over(label) > 1) | (label == WALK)
    line = pl.when(clashes).then(label + " (" + pl.col("route_id") + ")").otherwise(label)
    return chosen.select("route_id", line=line).unique("route_id", maintain_order=True)


def _named_routes(feed: Feed, routes: pl.DataFrame, names: tuple[str, ...]) -> pl.DataFrame:
    """The routes that have one of these as their id or as either of their names."""
    label_columns = ["route_id", "route_short_name", "route_long_name"]
    known: set[str] = set()
    for column in label_columns:
        known.update(label for label in routes[column] if label)
    for name in names:
        if name not in known:
            hint = suggest(name, known)
            raise InputError(
                f"{feed.path}: data.gtfs.routes has {name!r}, which is no route. {hint}"
            )
    return routes.filter(pl.any_horizontal(pl.col(label_columns).is_in(names)))


def _read_calendar(feed: Feed, services: set[str], wanted: datetime.date | None) -> Calendar:
    """The dates on which any of these services run, in order. `wanted` is always looked at."""
    calendar: Calendar = defaultdict(set)
    is_used = pl.col("service_id").is_in(services)

    name = "calendar_dates.txt"
    exceptions = feed.optional_table(name, ["service_id", "date", "exception_type"])
    exceptions = exceptions.filter(is_used)
    exception_dates = feed.date(name, exceptions, "date")

    name = "calendar.txt"
    weekly = feed.optional_table(name, ["service_id", *_DAY_NAMES, "start_date", "end_date"])
    weekly = weekly.filter(is_used)
    starts = feed.date(name, weekly, "start_date")
    ends = feed.date(name, weekly, "end_date")
    # Every service is looked at on every date that any is.
    searched = {date for date in (*exception_dates, wanted) if date}
    for start in set(starts):
        last_day = min((datetime.date.max - start).days + 1, _DAYS_SEARCHED)
        searched.update(start + datetime.timedelta(days) for days in range(last_day))
    for row, start, end in zip(weekly.iter_rows(named=True), starts, ends, strict=True):
        dates = [date for date in searched if start <= date <= end]
        for date in dates:
            if row[_DAY_NAMES[date.weekday()]] == "1":
                calendar[date].add(row["service_id"])

    for row, date in zip(exceptions.iter_rows(named=True), exception_dates, strict=True):
        if row["exception_type"] == _SERVICE_ADDED:
            calendar[date].add(row["service_id"])
        else:
            calendar[date].discard(row["service_id"])
    return {date: running for date, running in sorted(calendar.items()) if running}


def _typical_date(calendar: Calendar, service_trips: dict[str, int]) -> datetime.date:
    """The first date with the commonest timetable among busy midweek days."""
    dates = [date for date in calendar if date.weekday() in _MIDWEEK] or list(calendar)
    trip_counts = {}
    for date in dates:
        trip_counts[date] = sum(service_trips[service] for service in calendar[date])
    most_trips = max(trip_counts.values())
    busy_dates = [date for date in dates if trip_counts[date] >= _BUSY_SHARE * most_trips]
    timetables = Counter(frozenset(calendar[date]) for date in busy_dates)
    usual_services, _ = timetables.most_common(1)[0]
    return next(date for date in busy_dates if calendar[date] == usual_services)
