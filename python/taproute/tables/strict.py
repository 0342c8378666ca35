"""Small tables in which any faulty row is an error."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from taproute import limits
from taproute.errors import InputError, nearest, suggest
from taproute.notices import notice
from taproute.tables.encodings import IsKnown
from taproute.tables.names import Names
from taproute.tables.sources import Table, column_named, open_tables
from taproute.tables.values import OVERFLOW, ROW, cleaned

_LONGEST_SECONDS = 86_400
_NOT_GIVEN = ("na", "n/a", "#n/a", "null", "none", "-")
_AS_NUMBERS = (
    "lat",
    "lon",
    "value",
    "count",
    "share",
    "sd",
    "sequence",
    "km",
    "fare",
    "trips",
    "factor",
)
_WHOLE_THINGS = ("_seconds", "count", "trips")
Naming = Callable[[pl.DataFrame], list[str] | None]
"""Names the columns of a table with no header, if their content makes that safe."""


def own_columns(frame: pl.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in (ROW, OVERFLOW)]


def missing_column(table: Table, name: str, remedy: str) -> InputError:
    found = ", ".join(map(repr, table.columns)) if table.has_header else "no header row"
    return InputError(f"{table.label}: no column {name!r}; it has {found}. {remedy}")


def read_whole(table: Table, columns: Sequence[str] | None = None) -> pl.DataFrame:
    """Trimmed text, with `ROW` and `OVERFLOW`."""
    chosen, chunks, size = columns or table.columns, [], 0.0
    for chunk in table.chunks(chosen):
        if (size := size + chunk.estimated_size()) > limits.WHOLE_FILE_BYTES:
            raise InputError(
                f"{table.label}: over the limit of {limits.WHOLE_FILE_BYTES:,} bytes. "
                "Check that it is the right file."
            )
        chunks.append(chunk.with_columns(cleaned(pl.col(pl.String)).str.normalize("NFC")))
    schema = {ROW: pl.UInt32, **dict.fromkeys([*chosen, OVERFLOW], pl.String)}
    return pl.concat(chunks) if chunks else pl.DataFrame(schema=schema)


def read_strict(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    naming: Naming | None = None,
    is_known: IsKnown | None = None,
) -> pl.DataFrame:
    """`ROW` and the columns asked for, as text. Absent optional columns are empty."""
    known = [*required, *optional]
    tables = open_tables(path, known, is_known)
    table = next((t for t in tables if column_named(t, required[0])), tables[0])
    frame = read_whole(table)
    frame = frame.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))
    found = {name: column for name in known if (column := column_named(table, name))}
    if not table.has_header:
        bare = frame.drop(ROW, OVERFLOW)
        names = naming(bare) if naming else list(required) if bare.width == len(required) else None
        if names:
            notice(f"{path} has no header row. Its columns were taken as {','.join(names)}.")
            found = dict(zip(names, table.columns, strict=True))
    for name in required:
        if name not in found:
            raise missing_column(table, name, f"The header needs {','.join(required)}.")
    for name in set(table.columns) - set(found.values()):
        # A misspelt optional column would otherwise lose its values without a word.
        if match := nearest(name, set(optional) - set(found), cutoff=0.8):
            raise InputError(f"{path}: unknown column {name!r}. Rename it to {match!r}.")
    repeats_header = pl.all_horizontal(pl.col(name).eq_missing(name) for name in found.values())
    frame = frame.filter(~repeats_header)
    for row, value in frame.drop_nulls(OVERFLOW).select(ROW, OVERFLOW).head(1).rows():
        raise InputError(
            f"{path}, row {row}: {value!r} stands beyond the last column. "
            "Put values that contain the separator in quotes."
        )
    columns = (_column(name, found.get(name), name in optional, table.separator) for name in known)
    frame = frame.select(ROW, *columns)
    for name in (name for name in known if table.separator == ";" and name.endswith(_WHOLE_THINGS)):
        for row, value in (
            frame.filter(pl.col(name).str.contains(r"^[1-9]\d{0,2}\.\d{3}$"))
            .select(ROW, name)
            .head(1)
            .rows()
        ):
            raise InputError(
                f"{path}, row {row}: {name} {value!r} could have a decimal point or a thousands "
                "mark. Write it with no mark, or with fewer decimals."
            )
    for name in required:
        for row in frame.filter(pl.col(name).is_null())[ROW].head(1):
            raise InputError(f"{path}, row {row}: {name} is empty. Fill it in or remove the row.")
    return frame


def _column(name: str, own_name: str | None, optional: bool, separator: str) -> pl.Expr:
    if own_name is None:
        return pl.lit(None, pl.String).alias(name)
    text = pl.col(own_name).alias(name)
    if name not in _AS_NUMBERS and not name.endswith("_seconds"):
        return text
    # Beside decimal commas, 1.234 is a thousand and more.
    points_group = text.str.contains(r"^\d*,\d{1,2}$").any()
    text = text.str.normalize("NFKC").str.replace_all(r"(\d) (\d{3})", "${1}${2}")
    grouped = (
        points_group
        & text.str.contains(r"^[1-9]\d{0,2}(\.\d{3})+(,\d+)?$")
        & (name not in ("lat", "lon"))
    )
    text = pl.when(grouped).then(text.str.replace_all(".", "", literal=True)).otherwise(text)
    # Between commas, 1,234 may be a thousand and more; `Row.number` then refuses it.
    ambiguous = text.str.contains(r"^[1-9]\d{0,2},\d{3}$") & (separator != ";")
    text = (
        pl.when(ambiguous)
        .then(text)
        .otherwise(text.str.replace(r"^([+-]?\d*),(\d+)$", "${1}.${2}"))
    )
    return pl.when(~text.str.to_lowercase().is_in(_NOT_GIVEN)).then(text) if optional else text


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
            value = float(
                re.sub(
                    r"^([+-]?\d*),(\d{1,2}|\d{4,})$", r"\1.\2", self[column].replace("\u2212", "-")
                )
            )
        except (AttributeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise self.fault(column, "is not a number. Write digits, with a point for decimals.")
        if not low <= value <= high:
            raise self.fault(column, f"is out of range. Give a number from {low:g} to {high:g}.")
        return value

    def seconds(self, column: str) -> float:
        return self.number(column, 1, _LONGEST_SECONDS)

    def station(self, column: str, find: Names) -> int:
        if (station := find(self[column])) is None:
            hint = suggest(self[column], find.exact)
            raise self.fault(column, f"is on no line in lines.csv. Add it or correct it. {hint}")
        return station


def rows_of(frame: pl.DataFrame, path: Path) -> list[Row]:
    return [Row(path, row) for row in frame.iter_rows(named=True)]


def read_rows(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    is_known: IsKnown | None = None,
) -> list[Row]:
    return rows_of(read_strict(path, required, optional, is_known=is_known), path)
