"""Reading a network folder. The format is in docs/inputs.md."""

import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import polars as pl

from taproute import limits
from taproute.errors import InputError
from taproute.network.network import WALK, Link, Network, Pattern
from taproute.notices import notice
from taproute.tables.names import Names
from taproute.tables.sources import TABLE_SUFFIXES
from taproute.tables.strict import Row, read_strict, rows_of
from taproute.tables.values import ROW, folded

COLUMNS = {
    "lines.csv": (
        ["line", "sequence", "station"],
        ["pattern", "run_seconds", "headway_seconds", "one_way"],
    ),
    "stations.csv": (["station"], ["name", "lat", "lon"]),
    "walks.csv": (["from_station", "to_station", "walk_seconds"], []),
    "aliases.csv": (["alias", "station"], []),
    "headways.csv": (["line", "start", "end", "headway_seconds"], ["pattern"]),
}
"""Each file's required and optional columns."""
_YES, _NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")
Periods = dict[tuple[str, str | None], list[tuple[int, int, float]]]


def _name_lines_columns(bare: pl.DataFrame) -> list[str] | None:
    """With no header, the column of whole numbers shows whether there is a pattern."""
    whole = [column.cast(pl.Int64, strict=False).null_count() == 0 for column in bare]
    if bare.width in (3, 4) and whole[1] and not (bare.width == 4 and whole[2]):
        return ["line", "sequence", "station", "run_seconds"][: bare.width]
    if bare.width in (4, 5) and whole[2] and not whole[1]:
        return ["line", "pattern", "sequence", "station", "run_seconds"][: bare.width]
    return None


def _name_stations_columns(bare: pl.DataFrame) -> list[str] | None:
    return ["station", "name", "lat", "lon"] if bare.width == 4 else None


def read_folder(folder: Path) -> tuple[dict[str, pl.DataFrame], dict[str, Path]]:
    """Each table that is there, as text, and its file."""
    tables: dict[str, pl.DataFrame] = {}
    files = {}
    namings = {"lines.csv": _name_lines_columns, "stations.csv": _name_stations_columns}
    for name, (required, optional) in COLUMNS.items():
        names = [name, f"{name}.gz", *(name.replace(".csv", suffix) for suffix in TABLE_SUFFIXES)]
        present = {entry.name.lower(): entry for entry in folder.iterdir()}
        files[name] = next((present[own] for own in names if own in present), folder / name)
        if files[name].exists() or not tables:
            known = set(tables["lines.csv"]["station"]) if tables else set()
            tables[name] = read_strict(
                files[name],
                required,
                optional,
                naming=namings.get(name),
                is_known=known.__contains__,
            )
    return tables, files


def build_network(tables: dict[str, pl.DataFrame], files: dict[str, Path]) -> Network:
    if tables["lines.csv"].is_empty():
        raise InputError(f"{files['lines.csv']}: no stops. Add a row for each stop of each line.")
    # A station on no line exists only if stations.csv lists it; elsewhere it is a misspelling.
    listed = pl.concat(
        tables[name]["station"] for name in ("lines.csv", "stations.csv") if name in tables
    ).unique()
    if len(listed) > limits.STATIONS:
        raise InputError(
            f"{files['lines.csv']}: {len(listed):,} stations, over the limit of "
            f"{limits.STATIONS:,}. Keep just the lines that the trips use."
        )
    rows = {name: rows_of(tables[name], files[name]) if name in tables else [] for name in COLUMNS}
    stations, spellings = tuple(sorted(listed)), dict[str, str]()
    for station in stations:
        if (other := spellings.setdefault(folded(station), station)) != station:
            notice(
                f"{files['lines.csv']}: {other!r} and {station!r} were taken as two stations. If "
                "they are one, spell it one way."
            )
    index = {station: position for position, station in enumerate(stations)}
    periods = _read_periods(rows["headways.csv"], rows["lines.csv"])
    patterns, ride_seconds = _read_patterns(rows["lines.csv"], index, periods)
    names, coordinates = _read_details(rows["stations.csv"], index)
    return Network(
        stations=stations,
        names=names,
        coordinates=coordinates,
        aliases=_read_aliases(rows["aliases.csv"], Names(index)),
        patterns=patterns,
        ride_seconds=ride_seconds,
        walk_seconds=_read_walks(rows["walks.csv"], Names(index)),
        tables=tables,
    )


def _read_periods(rows: list[Row], stops: list[Row]) -> Periods:
    def minutes(row: Row, column: str) -> int:
        if not (match := re.fullmatch(r"([0-4]?\d):([0-5]\d)(:00)?", row[column])):
            raise row.fault(column, "is not a time. Write it as HH:MM.")
        return 60 * int(match[1]) + int(match[2])

    known = {(stop["line"], pattern) for stop in stops for pattern in (stop["pattern"], None)}
    periods: Periods = defaultdict(list)
    for row in rows:
        if (row["line"], row["pattern"]) not in known:
            raise row.fault(
                "pattern" if (row["line"], None) in known else "line",
                "is not in lines.csv. Correct it.",
            )
        if minutes(row, "end") <= minutes(row, "start"):
            raise row.fault("end", "is not after the start. Write times after midnight as 25:00.")
        periods[row["line"], row["pattern"]].append(
            (minutes(row, "start"), minutes(row, "end"), row.seconds("headway_seconds"))
        )
    return periods


def _in_order(stops: list[Row]) -> list[Row]:
    """One pattern's stops, sorted and checked."""
    stops = sorted(stops, key=lambda row: row.number("sequence"))
    if stops[0]["line"] == WALK:
        raise stops[0].fault("line", "is reserved for legs made on foot. Rename the line.")
    if len(stops) > limits.STOPS_IN_PATTERN:
        raise stops[0].fault(
            "line",
            f"has a pattern of over {limits.STOPS_IN_PATTERN} stops. "
            "Give each branch its own `pattern`.",
        )
    if len(stops) < 2:
        raise stops[0].fault("line", "has a pattern with one stop. Add the others, or remove it.")
    for before, stop in pairwise(stops):
        if stop.number("sequence") == before.number("sequence"):
            raise stop.fault(
                "sequence",
                f"repeats row {before[ROW]}. Renumber it, or give each branch its own `pattern`.",
            )
        if stop["station"] == before["station"]:
            raise stop.fault("station", "follows itself. Remove one of the two rows.")
    return stops


def _is_one_way(stops: list[Row]) -> bool:
    marked = [stop for stop in stops if stop["one_way"] is not None]
    for stop in marked:
        if stop["one_way"].lower() not in _YES + _NO:
            raise stop.fault("one_way", "is neither true nor false. Write one, or leave it empty.")
        if (stop["one_way"].lower() in _YES) != (marked[0]["one_way"].lower() in _YES):
            raise stop.fault(
                "one_way",
                f"contradicts row {marked[0][ROW]}. It applies to a whole pattern: list each "
                "direction as a one-way pattern of its own.",
            )
    return bool(marked) and marked[0]["one_way"].lower() in _YES


def _read_patterns(
    rows: list[Row], index: dict[str, int], periods: Periods
) -> tuple[tuple[Pattern, ...], dict[Link, float | None]]:
    grouped: dict[tuple[str, str | None], list[Row]] = defaultdict(list)
    for row in rows:
        grouped[row["line"], row["pattern"]].append(row)
    patterns: list[Pattern] = []
    timed: dict[Link, list[float]] = defaultdict(list)
    for (line, name), unsorted in grouped.items():
        stops = _in_order(unsorted)
        headways = [stop.seconds("headway_seconds") for stop in stops if stop["headway_seconds"]]
        own = tuple(periods.get((line, name)) or periods.get((line, None), ()))
        headways = headways or [seconds for _, _, seconds in own]
        headway = fmean(headways) if headways else None
        pattern = Pattern(line, tuple(index[stop["station"]] for stop in stops), headway, own)
        patterns += (
            [pattern]
            if _is_one_way(stops)
            else [pattern, Pattern(line, pattern.stops[::-1], headway, own)]
        )
        if stops[0]["run_seconds"] is not None and stops[0].number("run_seconds") != 0:
            raise stops[0].fault(
                "run_seconds",
                "is on a pattern's first stop, but the column is the time from the previous stop. "
                "Leave it empty, moving the times down a row if they are to the next stop.",
            )
        for link, stop in zip(pattern.links, stops[1:], strict=True):
            if stop["run_seconds"] is not None:
                timed[link].append(stop.seconds("run_seconds"))
    ride_seconds: dict[Link, float | None] = {}
    for link in (link for pattern in patterns for link in pattern.links):
        times = timed.get(link) or timed.get(Link(link.line, link.end, link.start))
        ride_seconds[link] = fmean(times) if times else None
    return tuple(patterns), ride_seconds


def _read_walks(rows: list[Row], index: Names) -> dict[Link, float]:
    given: dict[Link, float] = {}
    for row in rows:
        link = Link(WALK, row.station("from_station", index), row.station("to_station", index))
        if link.start == link.end:
            raise row.fault("to_station", "is where the walk starts. Remove the row.")
        if given.setdefault(link, row.seconds("walk_seconds")) != row.seconds("walk_seconds"):
            raise row.fault("walk_seconds", "contradicts an earlier row for this walk. Keep one.")
    return {Link(WALK, link.end, link.start): seconds for link, seconds in given.items()} | given


def _read_details(
    rows: list[Row], index: dict[str, int]
) -> tuple[tuple[str, ...], dict[int, tuple[float, float]]]:
    names: dict[str, str] = {}
    coordinates = {}
    for row in rows:
        if row["station"] in names:
            raise row.fault("station", "is listed twice. Keep one row.")
        names[row["station"]] = row["name"] or row["station"]
        if row["lat"] is not None or row["lon"] is not None:
            place = row.number("lat", -90, 90), row.number("lon", -180, 180)
            coordinates[index[row["station"]]] = place
    return tuple(names.get(station, station) for station in index), coordinates


def _read_aliases(rows: list[Row], index: Names) -> dict[str, int]:
    aliases: dict[str, int] = {}
    for row in rows:
        station = row.station("station", index)
        if aliases.setdefault(row["alias"], index.exact.get(row["alias"], station)) != station:
            raise row.fault("alias", "already means another station. Remove one of the two.")
    return aliases
