"""Settling, before any row is judged, how a source writes its times."""

import re

import polars as pl

from taproute.errors import AmbiguousDatesError
from taproute.inputs.trips.dates import day_number, has_short_year_first, order_shown_by
from taproute.inputs.trips.number_times import guess_number_format
from taproute.inputs.trips.quantities import DurationFormat, as_numbers
from taproute.inputs.trips.source import Source, source_name
from taproute.inputs.trips.times import TimeFormat
from taproute.notices import notice
from taproute.tables.values import cleaned_series

_TIME_ROLES = ["tap_in", "tap_out", "time"]
_DATE_ROLES = ["date", "date_out"]
_YEAR_LAST_DATE = r"(?:^|[\s,])(\d\d?[-/.] ?\d\d?[-/.] ?\d{2,4})(?:$|[\sT,:])"
_SHORT_DATE = re.compile(r"\d\d\D\d\d\D\d\d")
_EPOCH_FORMATS = ("epoch_seconds", "epoch_milliseconds")
UNMISTAKABLE_FORMATS = ("compact", *_EPOCH_FORMATS)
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


def _find_date_order(source: Source, first_chunk: pl.DataFrame) -> str:
    """Reads on through the source until a date settles the order, unless the spec does."""
    if source.data.date_order != "auto":
        return source.data.date_order
    name = source_name(source.data.trips)
    dates = year_last_dates(_evenly_sampled(first_chunk, 2000))
    if not dates:
        return "day_first"
    for chunk in source.chunks(_TIME_ROLES + _DATE_ROLES):
        dates = sorted({*dates, *year_last_dates(chunk)})
        order, doubtful = order_shown_by(dates)
        may_be_year_first = bool(_SHORT_DATE.fullmatch(dates[0]))
        # It takes two dates to show where a short year stands.
        if order and (len(dates) > 1 or not may_be_year_first):
            break
    if has_short_year_first(dates):
        order = "year_first"
    if order and may_be_year_first and day_number(dates[0], "year_first") is not None:
        notice(
            f'{name}: dates such as {dates[0]!r} were read as "{order}". '
            "If that is wrong, set data.date_order."
        )
    if order:
        return order
    if doubtful:
        raise AmbiguousDatesError(
            f"{name}: the date {doubtful!r} could have the day or the "
            "month first, and the other dates do not settle it. "
            'Set data.date_order to "day_first" or "month_first".'
        )
    return "day_first"


def _are_marked_utc(times: pl.Series) -> bool:
    """Whether the first times that give an offset from UTC all give none, however that is spelt."""
    offsets = TimeFormat().times(times.drop_nulls().head(200))["offset"].drop_nulls()
    return len(offsets) > 0 and bool((offsets == 0).all())


def find_time_format(
    source: Source, first_chunk: pl.DataFrame, network_timezone: str | None
) -> TimeFormat:
    """The format of the source's times: as the spec says, or else as their text shows."""
    data = source.data
    name = source_name(data.trips)
    sample = _evenly_sampled(first_chunk, 20_000)
    times = pl.concat([sample[role] for role in _TIME_ROLES if role in sample])
    date_order = _find_date_order(source, first_chunk)

    number_format: str | None = data.time_format
    if number_format == "auto":
        number_format = guess_number_format(times)
        if number_format and number_format not in UNMISTAKABLE_FORMATS:
            notice(
                f'{name}: times are bare numbers, and were read as "{number_format}". '
                "If that is wrong, set data.time_format."
            )
    timezone = data.timezone
    if not timezone and (_are_marked_utc(times) or number_format in _EPOCH_FORMATS):
        timezone = network_timezone
        outcome = f"were converted to the feed's {timezone}" if timezone else "so are the intervals"
        notice(f"{name}: times are in UTC, and {outcome}. To choose the zone, set data.timezone.")
    return TimeFormat(number_format, date_order, timezone)


def find_duration_format(source: Source, first_chunk: pl.DataFrame) -> DurationFormat:
    """How the duration column is written: its unit as the spec says, or else as its values show."""
    if "duration" not in first_chunk:
        return DurationFormat()
    text = cleaned_series(_evenly_sampled(first_chunk, 20_000)["duration"])
    guess = DurationFormat.guess(text)
    name = source_name(source.data.trips)
    unit = source.data.duration_unit
    if unit not in ("auto", "seconds"):
        return DurationFormat(unit)
    if guess.thousands:
        notice(f"{name}: in durations, {guess.thousands!r} was taken to mark thousands.")
    if unit == "seconds":
        return DurationFormat(unit, guess.thousands)
    if guess.unit == "mm:ss" or as_numbers(text).count():
        notice(
            f"{name}: durations were read as {guess.unit}. "
            "If that is wrong, set data.duration_unit."
        )
    return guess
