"""Single values: as clean text, as numbers, and as keys that ignore how they were typed."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import polars as pl

ROW = "__row"
"""Added to every table read: the row's number as a spreadsheet shows it."""
OVERFLOW = "__overflow"
"""Added to every table read: what stands beyond the last named column."""
FORMULA = r"'*[=+\-@\t\r]"
"""A spreadsheet runs a cell that starts like this, unless an apostrophe comes first."""

_INVISIBLE = " \t\r\n\xa0\u200b\u3000\ufeff\x1a"
_LOOK_ALIKES = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc`", "'") | dict.fromkeys("\u2010\u2011\u2013\u2014\u2212", "-")
)


def cleaned(text: pl.Expr) -> pl.Expr:
    """Trimmed, null if empty, and without the guards that keep a spreadsheet from changing it."""
    bare = text.str.strip_chars(_INVISIBLE).str.replace(
        f"""^(?:'({FORMULA}.*)|="(.*)")$""", "${1}${2}"
    )
    return bare.replace("", None)


def folded(text: str) -> str:
    """Equal for texts that differ only in case, spacing or Unicode form."""
    plain = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return re.sub(f"[\\s{_INVISIBLE}]", "", plain).translate(_LOOK_ALIKES)


def column_key(name: str) -> str:
    return re.sub("[_-]", "", folded(name))


def numbers(text: pl.Expr) -> pl.Expr:
    """With a decimal point or comma. Null for anything else, NaN and infinity included."""
    value = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return pl.when(value.is_finite()).then(value)


def by_distinct(values: pl.Series, work: Callable[[pl.Series], pl.DataFrame]) -> pl.DataFrame:
    """`work(values)`, done once for each distinct value. A day has few, however many trips."""
    distinct = values.unique()
    return (
        work(distinct)[
            values.replace_strict(
                distinct, pl.int_range(len(distinct), dtype=pl.UInt32, eager=True)
            )
        ]
        if len(values)
        else work(values)
    )


def format_clock(seconds: pl.Expr) -> pl.Expr:
    """Seconds after midnight as `HH:MM:SS`, with a fraction where there is one."""
    micros = (seconds * 1e6).round().cast(pl.Int64)
    whole, fraction = micros // 1_000_000, micros % 1_000_000
    parts = (whole // 3600, whole // 60 % 60, whole % 60)
    clock = pl.concat_str((part.cast(pl.String).str.zfill(2) for part in parts), separator=":")
    decimals = pl.when(fraction > 0).then("." + fraction.cast(pl.String).str.zfill(6))
    return clock + decimals.fill_null("")


def as_text(name: str, kind: pl.DataType) -> pl.Expr:
    """A typed column as the text that a CSV file would hold."""
    value = pl.selectors.by_name(name).as_expr()
    if isinstance(kind, pl.Datetime):
        return value.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if kind.time_zone else ""))
    if kind == pl.Time:
        return value.dt.to_string("%H:%M:%S%.f")
    if kind == pl.Duration:
        return format_clock(value.dt.total_microseconds() / 1e6).alias(name)
    if kind.is_float():
        # One missing value turns a pandas column of whole-number ids into floats.
        return value.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if kind.is_nested() or kind in (pl.Object, pl.Binary):
        return value.map_elements(str, return_dtype=pl.String)
    return value.cast(pl.String)


def from_pandas(column: Any) -> pl.Series:
    # By hand, because polars' own conversion needs pyarrow.
    if column.dtype.kind in "fm":
        return pl.Series(column.to_numpy())
    return pl.Series(
        column.astype("string").to_numpy(object, na_value=None).tolist(), dtype=pl.String
    )
