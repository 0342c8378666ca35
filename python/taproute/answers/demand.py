"""Who travels: trips that were seen, or an O-D matrix, and the passengers that each stands for."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from taproute import limits
from taproute.arrays import Floats, Ints, ranges
from taproute.errors import InputError, suggest
from taproute.inputs.trips.trips import Trips
from taproute.network.network import Network
from taproute.spec.sections import Time
from taproute.tables.strict import Row, read_strict
from taproute.tables.values import ROW

_KEYS = ("origin", "destination", "interval")
_LARGEST_FACTOR = 1e6


@dataclass(frozen=True)
class Demand:
    trips: Trips
    passengers: Floats
    """For each trip. It is the same for all the trips of a cell."""
    timed: bool
    """Whether travel times are known. If not, the choice model alone assigns the trips."""


def _positions(table: pl.DataFrame, column: str, path: Path, network: Network, time: Time) -> Ints:
    """Each row's station or interval."""

    def find(row: Row) -> int:
        if column != "interval":
            return row.station(column, network.find)
        if (
            label := row[column].removesuffix(":00" * (row[column].count(":") == 2)).zfill(5)
        ) not in time.labels:
            raise row.fault(
                column,
                f"is not where an interval starts. Use {time.labels[0]} to {time.labels[-1]}, in "
                f"steps of {time.step_minutes} minutes.",
            )
        return time.labels.index(label)

    firsts = table.unique(column, keep="first", maintain_order=True)
    found = [find(Row(path, row)) for row in firsts.iter_rows(named=True)]
    return table[column].replace_strict(firsts[column], found).to_numpy().astype(np.int64)


def _amounts(table: pl.DataFrame, column: str, path: Path, largest: float) -> Floats:
    values = table[column].cast(pl.Float64, strict=False).to_numpy().copy()
    for at in np.flatnonzero(~((values >= 0) & (values <= largest))):
        values[at] = Row(path, table.row(int(at), named=True)).number(column, 0, largest)
    return values


def _read(path: Path, required: list[str], optional: list[str], network: Network) -> pl.DataFrame:
    if (table := read_strict(path, required, optional, is_known=network.find.knows)).is_empty():
        raise InputError(f"{path}: no rows. Add some under {','.join(required)}.")
    return table


def read_matrix(
    path: Path, network: Network, time: Time, groups: tuple[str, ...]
) -> tuple[Trips, Floats]:
    """One trip for each cell with demand, and its passengers. Repeated cells are added up."""
    table = _read(path, [*_KEYS, "trips", *(["group"] if groups else [])], [], network)
    for row in table.filter(~pl.col("group").is_in(groups)).head(1).to_dicts() if groups else ():
        raise Row(path, row).fault("group", f"was not in the fit. {suggest(row['group'], groups)}")
    keys = {column: _positions(table, column, path, network, time) for column in _KEYS}
    cells = (
        table.with_columns(**keys, trips=_amounts(table, "trips", path, limits.TRIPS))
        .drop(ROW)
        .group_by(pl.exclude("trips"), maintain_order=True)
        .sum()
        .filter(pl.col("trips") > 0)
    )
    if not 0 < (total := cells["trips"].sum()) <= limits.TRIPS:
        raise InputError(
            f"{path}: its trips add up to {total:,.0f}. Give from 1 to {limits.TRIPS:,}."
        )
    origin, destination, interval, passengers = (cells[key].to_numpy() for key in (*_KEYS, "trips"))
    starts = 60.0 * np.array(time.start_minutes)[interval]
    return Trips(
        origin, destination, starts, 0 * starts, group=cells.get_column("group", default=None)
    ), passengers


def as_travellers(cells: Trips, passengers: Floats, time: Time) -> Demand:
    """Whole travellers, spread evenly over their interval, who together make up each cell."""
    counts = np.ceil(passengers).astype(np.int64)
    cell = np.repeat(np.arange(len(counts)), counts)
    within = (
        ranges(0 * counts, counts) + np.random.default_rng(0).random(len(counts))[cell]
    ) / counts[cell]
    trips = cells.subset(cell)
    trips = replace(trips, tap_in=trips.tap_in + np.floor(60 * time.step_minutes * within))
    return Demand(trips, (passengers / counts)[cell], timed=False)


class CellValues:
    """A number for each trip: one for all, or from a table by origin, destination or interval."""

    def __init__(self, given: float | Path, column: str, network: Network, time: Time) -> None:
        self._given, self._column, self._network, self._time = given, column, network, time
        self._keys: list[str] = []
        if not isinstance(given, Path):
            if not 0 < given <= _LARGEST_FACTOR:
                raise InputError(
                    f"The {column} {given:g} is out of range. Give a number above 0, or a file."
                )
            return
        table = _read(given, [column], list(_KEYS), network)
        self._keys = [key for key in _KEYS if table[key].is_not_null().any()]
        for key in self._keys:
            for row in table.filter(pl.col(key).is_null())[ROW].head(1):
                raise InputError(
                    f"{given}, row {row}: {key} is empty. Fill it in, or remove the column."
                )
        keys = {key: _positions(table, key, given, network, time) for key in self._keys}
        self._table = table.select(
            ROW, **keys, value=_amounts(table, column, given, _LARGEST_FACTOR)
        )
        repeated = (
            ~pl.struct(self._keys).is_first_distinct() if self._keys else pl.col(ROW) > pl.min(ROW)
        )
        for row in self._table.filter(repeated)[ROW].head(1):
            raise InputError(
                f"{given}, row {row}: a second {column} for the same trips. Keep one row, or tell "
                f"them apart by {', '.join(_KEYS)}."
            )

    def __call__(self, trips: Trips) -> Floats:
        if not isinstance(self._given, Path):
            return np.full(len(trips), float(self._given))
        if not self._keys:
            return np.full(len(trips), self._table["value"].item())
        keys = dict(
            zip(_KEYS, (trips.origin, trips.destination, trips.interval(self._time)), strict=True)
        )
        found = (
            pl.DataFrame(keys)
            .cast(pl.Int64)
            .join(self._table, on=self._keys, how="left", maintain_order="left")
        )
        if len(absent := found.filter(pl.col("value").is_null())):
            origin, destination, interval = absent.select(_KEYS).row(0)
            names = self._network.stations
            raise InputError(
                f"{self._given}: no {self._column} for {len(absent):,} trip(s), such as "
                f"{names[origin]!r} to {names[destination]!r} at {self._time.labels[interval]}. "
                "Add a row for them."
            )
        return found["value"].to_numpy()


def per_cell(keys: Ints, values: Floats) -> Floats:
    """From a value for each trip to one for each cell, given the trips' `cell_keys`."""
    return values[np.unique(keys, return_index=True)[1]]
