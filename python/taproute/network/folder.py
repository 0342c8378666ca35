"""Reading a network folder. The format is in docs/inputs.md."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any

from taproute.errors import InputError, suggest
from taproute.network.network import WALK, Link, Network, Pattern
from taproute.tables import ROW, read_strict

FILES = ("lines.csv", "stations.csv", "walks.csv", "aliases.csv")
_LONGEST_SECONDS = 86_400
_YES, _NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")


@dataclass(frozen=True)
class Row:
    path: Path
    values: dict[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    @property
    def place(self) -> str:
        return f"{self.path}, row {self[ROW]}"

    def fault(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.place}: {column} {self[column]!r} {problem}")

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        try:
            value = float(self[column])
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise self.fault(column, "is not a number. Write digits, with a point for decimals.")
        if not low <= value <= high:
            raise self.fault(column, f"is out of range. Give a number from {low:g} to {high:g}.")
        return value

    def seconds(self, column: str) -> float:
        return self.number(column, 1, _LONGEST_SECONDS)

    def station(self, column: str, index: dict[str, int]) -> int:
        if self[column] not in index:
            hint = suggest(self[column], index)
            raise self.fault(column, f"is on no line in lines.csv. Add it or correct it. {hint}")
        return index[self[column]]


def read_rows(path: Path, required: Sequence[str], optional: Sequence[str]) -> list[Row]:
    return [Row(path, row) for row in read_strict(path, required, optional).iter_rows(named=True)]


def _rows(path: Path, required: list[str], optional: list[str]) -> list[Row]:
    return read_rows(path, required, optional) if path.exists() or path.name == "lines.csv" else []


def read_network(folder: Path) -> Network:
    if not folder.is_dir():
        problem = "not a folder" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {problem}. Set data.network to a folder with a lines.csv.")
    stops = _rows(
        folder / "lines.csv",
        ["line", "sequence", "station"],
        ["pattern", "run_seconds", "headway_seconds", "one_way"],
    )
    if not stops:
        raise InputError(f"{folder / 'lines.csv'}: no stops. Add a row for each stop of each line.")
    walks = _rows(folder / "walks.csv", ["from_station", "to_station", "walk_seconds"], [])
    details = _rows(folder / "stations.csv", ["station"], ["name", "lat", "lon"])
    # A station on no line exists only if stations.csv lists it; elsewhere it is a misspelling.
    stations = tuple(sorted({row["station"] for row in (*stops, *details)}))
    index = {station: position for position, station in enumerate(stations)}
    patterns, ride_seconds = _read_patterns(stops, index)
    names, coordinates = _read_details(details, index)
    return Network(
        stations=stations,
        names=names,
        coordinates=coordinates,
        aliases=_read_aliases(_rows(folder / "aliases.csv", ["alias", "station"], []), index),
        patterns=patterns,
        ride_seconds=ride_seconds,
        walk_seconds=_read_walks(walks, index),
    )


def _in_order(stops: list[Row]) -> list[Row]:
    """One pattern's stops, sorted and checked."""
    stops = sorted(stops, key=lambda row: row.number("sequence"))
    if stops[0]["line"] == WALK:
        raise stops[0].fault("line", "is reserved for legs made on foot. Rename the line.")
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
    rows: list[Row], index: dict[str, int]
) -> tuple[tuple[Pattern, ...], dict[Link, float | None]]:
    grouped: dict[tuple[str, str | None], list[Row]] = defaultdict(list)
    for row in rows:
        grouped[row["line"], row["pattern"]].append(row)
    patterns: list[Pattern] = []
    timed: dict[Link, list[float]] = defaultdict(list)
    for (line, _), unsorted in grouped.items():
        stops = _in_order(unsorted)
        headways = [stop.seconds("headway_seconds") for stop in stops if stop["headway_seconds"]]
        headway = fmean(headways) if headways else None
        pattern = Pattern(line, tuple(index[stop["station"]] for stop in stops), headway)
        patterns += (
            [pattern]
            if _is_one_way(stops)
            else [pattern, Pattern(line, pattern.stops[::-1], headway)]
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


def _read_walks(rows: list[Row], index: dict[str, int]) -> dict[Link, float]:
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


def _read_aliases(rows: list[Row], index: dict[str, int]) -> dict[str, int]:
    aliases: dict[str, int] = {}
    for row in rows:
        station = row.station("station", index)
        if aliases.setdefault(row["alias"], index.get(row["alias"], station)) != station:
            raise row.fault("alias", "already means another station. Remove one of the two.")
    return aliases
