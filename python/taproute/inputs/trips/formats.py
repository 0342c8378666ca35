"""Settling, before any row is judged, how a source writes its times."""

from dataclasses import replace

import numpy as np
import polars as pl

from taproute.errors import AmbiguousDatesError
from taproute.inputs.trips.dates import order_shown_by
from taproute.inputs.trips.source import Source, source_name
from taproute.inputs.trips.times import TimeFormat, guess_number_format, split_times
from taproute.notices import notice
from taproute.tables.values import cleaned, numbers

TIME_ROLES, DATE_ROLES = ["tap_in", "tap_out", "time"], ["date", "date_out"]
_LONGEST_TYPICAL_MINUTES = 120


def date_texts(chunk: pl.DataFrame) -> list[str]:
    """The distinct dates of a chunk, as written."""
    found: set[str] = set()
    for role in set(chunk.columns) & {*TIME_ROLES, *DATE_ROLES}:
        # Only a date that does not start with its year can be in doubt.
        dates = chunk[role].str.extract(
            r"(?:^|[\s,])(\d\d?[-/.] ?\d\d?[-/.] ?\d{2,4})(?:$|[\sT,:])"
        )
        found.update(dates.drop_nulls().unique())
    return sorted(found)


def _month_first(source: Source, first: pl.DataFrame) -> bool:
    if source.data.date_order != "auto":
        return source.data.date_order == "month_first"
    if not (texts := date_texts(first.gather_every(len(first) // 2000 + 1))):
        return False
    for chunk in source.chunks(TIME_ROLES + DATE_ROLES):
        order, doubtful = order_shown_by(texts := sorted({*texts, *date_texts(chunk)}))
        if order:
            return order == "month_first"
    if doubtful:
        raise AmbiguousDatesError(
            f"{source_name(source.data.trips)}: the date {doubtful!r} could have the day or the "
            "month first, and the other dates do not settle it. "
            'Set data.date_order to "day_first" or "month_first".'
        )
    return False


def time_format(source: Source, first: pl.DataFrame) -> TimeFormat:
    """`first` is the source's first chunk."""
    data, name = source.data, source_name(source.data.trips)
    some = first.gather_every(len(first) // 20_000 + 1)
    times = pl.concat([some[role] for role in TIME_ROLES if role in some])
    found = TimeFormat(data.time_format, _month_first(source, first), data.timezone)
    if data.time_format == "auto":
        found = replace(found, number_format=guess_number_format(times))
        if found.number_format not in (None, "compact", "epoch_seconds", "epoch_milliseconds"):
            notice(
                f'{name}: times are bare numbers, and were read as "{found.number_format}". '
                "If that is wrong, set data.time_format."
            )
    in_utc = (
        split_times(times.head(200))
        .select((pl.col("utc").is_not_null() & pl.col("sign").is_null()).any())
        .item()
    )
    if not data.timezone and (in_utc or str(found.number_format).startswith("epoch")):
        notice(
            f"{name}: times are in UTC, so intervals are too. For local time, set data.timezone."
        )
    return found


def duration_unit(source: Source, first: pl.DataFrame) -> float:
    """The seconds in 1 of the duration column."""
    unit = source.data.duration_unit
    if unit == "auto" and "duration" in first:
        values = (
            first.select(numbers(cleaned(pl.col("duration")))).to_series().drop_nulls().to_numpy()
        )
        if (values > 0).any():
            unit = (
                "minutes" if np.median(values[values > 0]) < _LONGEST_TYPICAL_MINUTES else "seconds"
            )
            notice(
                f"{source_name(source.data.trips)}: durations were read as {unit}. "
                "If that is wrong, set data.duration_unit."
            )
    return 60 if unit == "minutes" else 1
