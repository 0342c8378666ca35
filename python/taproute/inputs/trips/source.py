"""The tables that hold the trips, and which of their columns plays which part."""

import glob
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from taproute.errors import InputError
from taproute.notices import notice
from taproute.spec.data import Columns, Data
from taproute.tables.names import Names
from taproute.tables.sources import TABLE_SUFFIXES, Table, column_named, frame_table, open_tables
from taproute.tables.strict import missing_column
from taproute.tables.values import OVERFLOW, ROW

PLAIN = ("origin", "destination", "tap_in", "tap_out")
PART, OWN, FILTERED = "__part", "own:", "filter:"
"""A row's table, and the prefixes of columns kept as the user has them and of those filtered on."""

_REMEDY = "Rename the column or give its name under [data.columns]; `taproute init` can find it."
_TIDES = Columns(
    station="stop_id", card="token_id", time="event_timestamp", direction="fare_action"
)
_TIDES_JOIN_SECONDS = 900


def source_name(trips: Any) -> str:
    if isinstance(trips, tuple):
        return f"{trips[0]} and {len(trips) - 1} more" if len(trips) > 1 else str(trips[0])
    return str(trips) if isinstance(trips, Path) else "the trips data frame"


def _files(given: Path) -> list[Path]:
    if given.is_dir():
        found = [
            path
            for path in given.iterdir()
            if path.name.lower().endswith((*TABLE_SUFFIXES, ".zip"))
        ]
    elif given.exists() or not glob.has_magic(str(given)):
        return [given]
    else:
        # Folders that exist are taken as written, whatever brackets their names have.
        root = next(parent for parent in given.parents if parent.is_dir())
        found = [path for path in root.glob(str(given.relative_to(root))) if path.is_file()]
    if not (found := [path for path in found if not path.name.startswith((".", "~$"))]):
        raise InputError(f"{given}: no file of trips matches. Check the path.")
    return sorted(found)


def files_of(trips: Any) -> list[Path]:
    """A data frame has none."""
    given = trips if isinstance(trips, tuple) else [trips] if isinstance(trips, Path) else []
    return list(dict.fromkeys(file for path in given for file in _files(path)))


def tables_of(data: Data, stations: Names, expected: list[str]) -> list[Table]:
    if not isinstance(data.trips, Path | tuple):
        return [frame_table(data.trips, source_name(data.trips))]

    def is_known(text: str) -> bool:
        return text in (*expected, *data.entry, *data.exit) or stations.knows(text)

    files = files_of(data.trips)
    return [table for file in files for table in open_tables(file, expected, is_known, data.sheet)]


def roles(data: Data) -> dict[str, str]:
    """The columns that must be there, by the part that each plays."""
    columns = data.columns
    unused = [*PLAIN, "duration"] if columns.station else ["tap_out"] if columns.duration else []
    unused += ["day"] * (columns.day == Columns().day)
    named = {role: name for role, name in columns if name and role not in unused}
    return named | {FILTERED + name: name for name in (*data.filter.keep, *data.filter.drop)}


def _has(table: Table, data: Data) -> bool:
    return all(column_named(table, name) for name in roles(data).values())


def as_tides(data: Data, table: Table) -> Data | None:
    """The settings for a TIDES `fare_transactions` table, if this is one."""
    columns = _TIDES.model_copy(
        update={"weight": column_named(table, "num_riders"), "group": data.columns.group}
    )
    marks = {"entry": ("Enter", "Transfer entrance"), "exit": ("Exit", "Transfer exit")}
    joining = (
        {} if "join_seconds" in data.model_fields_set else {"join_seconds": _TIDES_JOIN_SECONDS}
    )
    tides = data.model_copy(update={"columns": columns, **marks, **joining})
    return tides if _has(table, tides) else None


@dataclass(frozen=True)
class Source:
    data: Data
    """With the layout filled in, where the tables showed it."""
    tables: list[Table]

    @classmethod
    def open(cls, data: Data, stations: Names, otherwise: Data | None = None) -> "Source":
        """`otherwise` is a second way of reading, for tables that lack the columns of the first."""
        expected = [name for own in (data, otherwise) if own for name in roles(own).values()]
        tables = tables_of(data, stations, expected)
        first, ways = tables[0], [data, otherwise]
        if all(getattr(data.columns, role) == role for role in PLAIN) and not data.columns.station:
            ways.append(as_tides(data, first))
            if not first.has_header and len(first.columns) == len(PLAIN):
                notice(
                    f"{first.label} has no header row. Its columns were taken as {','.join(PLAIN)}."
                )
                columns = data.columns.model_copy(
                    update=dict(zip(PLAIN, first.columns, strict=True))
                )
                ways.append(data.model_copy(update={"columns": columns}))
        chosen = next((way for way in ways if way and any(_has(t, way) for t in tables)), data)
        usable = [table for table in tables if _has(table, chosen)]
        for table in (table for table in tables if table not in usable):
            absent = [name for name in roles(chosen).values() if not column_named(table, name)]
            # A sheet of notes has none of the columns; a table with only some is a mistake.
            if not usable or len(absent) < len(roles(chosen)) or Path(table.label).is_file():
                raise missing_column(table, absent[0], _REMEDY)
            notice(f"{table.label} has none of the trip columns, and was skipped.")
        return cls(chosen, usable)

    def chunks(
        self, only: list[str] | None = None, own_columns: bool = False
    ) -> Iterator[pl.DataFrame]:
        """Untrimmed text under each role's name. No other column goes further, unless asked for."""
        wanted = roles(self.data)
        if all(column_named(table, self.data.columns.day) for table in self.tables):
            wanted["day"] = self.data.columns.day
        for part, table in enumerate(self.tables):
            names = {
                role: str(column_named(table, name))
                for role, name in wanted.items()
                if role in (only or wanted)
            }
            names |= {OWN + name: name for name in table.columns if own_columns}
            for chunk in table.chunks(list(dict.fromkeys(names.values()))):
                named = (chunk[name].alias(role) for role, name in names.items())
                yield pl.DataFrame([chunk[ROW], chunk[OVERFLOW], *named]).with_columns(
                    pl.lit(part, pl.UInt32).alias(PART)
                )
