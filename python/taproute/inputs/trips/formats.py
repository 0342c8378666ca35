"""Settling, before any row is judged, how a source writes its times."""

import numpy as np
import polars as pl

from taproute.errors import AmbiguousDatesError
from taproute.inputs.trips.dates import order_shown_by
from taproute.inputs.trips.number_times import guess_number_format
from taproute.inputs.trips.source import Source, source_name
from taproute.inputs.trips.times import TimeFormat, split_times
from taproute.notices import notice
from taproute.tables.values import cleaned, numbers

LONGEST_TYPICAL_MINUTES = 120
"""Durations with a median below this are taken for minutes, and others for seconds."""

_TIME_ROLES = ["tap_in", "tap_out", "time"]
_DATE_ROLES = ["date", "date_out"]
_YEAR_LAST_DATE = r"(?:^|[\s,])(\d\d?[-/.] ?\d\d?[-/.] ?\d{2,4})(?:$|[\sT,:])"
_EPOCH_FORMATS = ("epoch_seconds", "epoch_milliseconds")
_UNMISTAKABLE_FORMATS = ("compact", *_EPOCH_FORMATS)
"""A guess at one of these needs no notice."""


def _evenly_sampled(chunk: pl.DataFrame, most_rows: int) -> pl.DataFrame:
    return chunk.gather_every(len(chunk) // most_rows + 1)


def year_last_dates(chunk: pl.DataFrame) -> list[str]:
    """A chunk's distinct dates that end with the year, as written. Only they can be in doubt."""
    dates: set[str] = set()
    for role in _TIME_ROLES + _DATE_ROLES:
        if role in chunk:
            dates.update(chunk[role].str.extract(_YEAR_LAST_DATE).drop_nulls().unique())
    return sorted(dates)


def _is_month_first(source: Source, first_chunk: pl.DataFrame) -> bool:
    """Reads on through the source until a date settles the order, unless the spec does."""
    if source.data.date_order != "auto":
        return source.data.date_order == "month_first"
    dates = year_last_dates(_evenly_sampled(first_chunk, 2000))
    if not dates:
        return False
    for chunk in source.chunks(_TIME_ROLES + _DATE_ROLES):
        dates = sorted({*dates, *year_last_dates(chunk)})
        order, doubtful = order_shown_by(dates)
        if order:
            return order == "month_first"
    if doubtful:
        raise AmbiguousDatesError(
            f"{source_name(source.data.trips)}: the date {doubtful!r} could have the day or the "
            "month first, and the other dates do not settle it. "
            'Set data.date_order to "day_first" or "month_first".'
        )
    return False


def _are_marked_utc(times: pl.Series) -> bool:
    """Whether any of the first times ends in Z, UTC or GMT, with no offset after it."""
    is_utc = pl.col("utc").is_not_null() & pl.col("sign").is_null()
    return split_times(times.head(200)).select(is_utc.any()).item()


def find_time_format(source: Source, first_chunk: pl.DataFrame) -> TimeFormat:
    """The format of the source's times: as the spec says, or else as their text shows."""
    data = source.data
    name = source_name(data.trips)
    sample = _evenly_sampled(first_chunk, 20_000)
    times = pl.concat([sample[role] for role in _TIME_ROLES if role in sample])
    month_first = _is_month_first(source, first_chunk)

    number_format: str | None = data.time_format
    if number_format == "auto":
        number_format = guess_number_format(times)
        if number_format and number_format not in _UNMISTAKABLE_FORMATS:
            notice(
                f'{name}: times are bare numbers, and were read as "{number_format}". '
                "If that is wrong, set data.time_format."
            )
    if not data.timezone and (_are_marked_utc(times) or number_format in _EPOCH_FORMATS):
        notice(
            f"{name}: times are in UTC, so intervals are too. For local time, set data.timezone."
        )
    return TimeFormat(number_format, month_first, data.timezone)


def find_duration_unit(source: Source, first_chunk: pl.DataFrame) -> float:
    """The seconds in one unit of the duration column."""
    unit = source.data.duration_unit
    if unit == "auto" and "duration" in first_chunk:
        values = first_chunk.select(numbers(cleaned(pl.col("duration")))).to_series()
        positive = values.filter(values > 0).to_numpy()
        if len(positive):
            unit = "minutes" if np.median(positive) < LONGEST_TYPICAL_MINUTES else "seconds"
            notice(
                f"{source_name(source.data.trips)}: durations were read as {unit}. "
                "If that is wrong, set data.duration_unit."
            )
    return 60 if unit == "minutes" else 1
