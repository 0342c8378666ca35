"""The four trip columns as text, from a file or a data frame."""

from pathlib import Path
from typing import Any

import polars as pl

from taproute.spec.sections import Columns
from taproute.tables import OVERFLOW, ROW, numbered, own_columns, read_table, require_columns
from taproute.trips.times import format_clock

_REMEDY = "Rename the column, or give its name under [data.columns]."


def source_name(trips: Any) -> str:
    return str(trips) if isinstance(trips, Path) else "the trips data frame"


def read_columns(trips: Any, columns: Columns, plain_too: bool) -> pl.DataFrame:
    """`origin`, `destination`, `tap_in`, `tap_out` and any `day`. No other column goes further.

    With `plain_too`, a table that lacks the given names may use the plain ones.
    """
    names: dict[str, str] = dict(columns)
    if isinstance(trips, Path):
        frame = read_table(trips)
    elif isinstance(trips, pl.DataFrame | pl.LazyFrame):
        frame = numbered(trips.lazy().collect())
    else:
        present = {*names.values(), *names} & set(trips.columns)
        frame = numbered(pl.DataFrame({name: _from_pandas(trips[name]) for name in present}))
    found = own_columns(frame) if isinstance(trips, Path | pl.LazyFrame) else list(trips.columns)
    if plain_too and not set(names.values()) - {columns.day} <= set(found):
        names, columns = dict(Columns()), Columns()
    if columns.day == Columns().day and columns.day not in found:
        del names["day"]
    require_columns(found, names.values(), source_name(trips), _REMEDY)
    return frame.select(ROW, OVERFLOW, **{key: _text(frame[name]) for key, name in names.items()})


def _from_pandas(column: Any) -> pl.Series:
    # By hand, because polars' own conversion needs pyarrow.
    if column.dtype.kind in "fm":
        return pl.Series(column.to_numpy())
    return pl.Series(
        column.astype("string").to_numpy(object, na_value=None).tolist(), dtype=pl.String
    )


def _text(column: pl.Series) -> pl.Expr:
    value, kind = pl.col(column.name), column.dtype
    if isinstance(kind, pl.Datetime):
        return value.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if kind.time_zone else ""))
    if kind == pl.Time:
        return value.dt.to_string("%H:%M:%S%.f")
    if kind == pl.Duration:
        return format_clock(value.dt.total_microseconds() / 1e6)
    if kind.is_float():
        # One missing value turns a pandas column of whole-number ids into floats.
        return value.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if kind.is_nested() or kind == pl.Object:
        return value.map_elements(str, return_dtype=pl.String)
    return value.cast(pl.String).str.strip_chars().replace("", None)
