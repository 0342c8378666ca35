"""Tap times, in every form that exports use.

A parsed time has a `clock` (seconds after midnight, null if it is no time), and a `day` (since
1970) and an `offset` from UTC where it has them.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from taproute.arrays import Floats
from taproute.inputs.trips.dates import EXCEL_EPOCH_DAYS, day_number
from taproute.tables.values import by_distinct, cleaned, numbers

DAY_SECONDS = 86_400
_ROUNDING_STEPS, _FEWEST_TO_JUDGE_ROUNDING = (300, 60, 30, 15, 10), 20
_TIME = (
    r"(?i)^(?:(?<date>.*?[0-9日일.])(?:[T\s_]+|,\s*|:))??\s*(?<before>上午|下午|오전|오후)?\s*"
    r"(?<hour>[0-4]?[0-9])[:h时時](?<minute>[0-5]?[0-9])(?:[:分](?<second>[0-5]?[0-9](?:[.,][0-9]+)?)秒?|分)?"
    r"\s*(?<half>[ap]\.?\s?m\.?)?\s*(?:(?<utc>Z|UTC|GMT)?(?:(?<sign>[+-])(?<zone_hour>[01]?[0-9]):?(?<zone_minute>[0-5][0-9])?)?)$"
)
_RESPELLINGS = {
    r"^([0-9]{8})[T _]([0-9]{2})([0-9]{2})([0-9]{2})": "$1 $2:$3:$4",
    r"^([0-9]{8})[T _]([0-9]{2})([0-9]{2})$": "$1 $2:$3",
    r"(^| )([0-9]{1,2})\.([0-9]{2})\.([0-9]{2})((?:\.[0-9]+)?(?: ?[AaPp][Mm])?)$": "$1$2:$3:$4$5",
    r"(?i)(^| )([0-9]{1,2}) ?([ap]m)$": "$1$2:00 $3",
}
_QUICK_FORMATS = ("%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%dT%H:%M:%S%.f")
_EXCEL_NO_DATE = -EXCEL_EPOCH_DAYS + 1
"""The day on which a workbook reader puts a time that has no date."""


def split_times(text: pl.Series) -> pl.DataFrame:
    """The named parts of `_TIME`."""
    for pattern, replacement in _RESPELLINGS.items():
        text = text.str.replace(pattern, replacement)
    return text.str.extract_groups(_TIME).struct.unnest()


def guess_number_format(text: pl.Series) -> str | None:
    """What a column's bare numbers mean, or None if it is not one of numbers."""
    given = text.to_frame("text").select(cleaned(pl.col("text"))).drop_nulls().unique()
    values = given.select(numbers(pl.col("text"))).to_series().drop_nulls().to_numpy()
    if len(values) <= len(given) / 2:
        return None
    middle, (low, high) = np.median(values), np.quantile(values, [0.02, 0.98])

    def nearly_all(holds: np.ndarray) -> bool:
        return bool(holds.mean() > 0.95)

    if 1.9e11 < middle < 2.2e11 or 1.9e13 < middle < 2.2e13:
        return "compact"
    if middle > 1e8:
        return "epoch_milliseconds" if middle > 1e11 else "epoch_seconds"
    if not nearly_all(values % 1 == 0):
        if high < 2 or (2e4 < middle < 8e4 and high - low < 800):
            return "excel"
        return "hours" if high < 48 else "minutes" if high < 2880 else "seconds"
    if high < 3000 and nearly_all(values % 100 < 60):
        return "hhmm"
    if high < 1800:
        return "minutes"
    return "hhmmss" if nearly_all((values % 100 < 60) & (values % 10_000 < 6000)) else "seconds"


def _from_digits(value: pl.Expr, with_seconds: bool) -> pl.Expr:
    digits = value if with_seconds else value * 100
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    return pl.when((digits >= 0) & (hour < 48) & (minute < 60) & (second < 60)).then(
        hour * 3600 + minute * 60 + second
    )


def _from_numbers(value: pl.Expr, form: str) -> list[pl.Expr]:
    day = offset = pl.lit(None, pl.Float64)
    seconds: pl.Expr
    if form.startswith("epoch"):
        seconds = pl.when(value.is_between(1e8, 1e13)).then(
            value / (1000 if form == "epoch_milliseconds" else 1)
        )
        day, clock, offset = seconds // DAY_SECONDS, seconds % DAY_SECONDS, pl.lit(0.0)
    elif form == "excel":
        # A serial number is good to about a microsecond, and is often saved with fewer digits.
        seconds = pl.when(value.is_between(0, 1e5)).then((value * DAY_SECONDS).round())
        day = pl.when(value > 1000).then(seconds // DAY_SECONDS - EXCEL_EPOCH_DAYS)
        clock = pl.when(value > 1000).then(seconds % DAY_SECONDS).otherwise(seconds)
    elif form == "compact":
        digits = pl.when(value < 1e12).then(value * 100).otherwise(value)
        date = (
            (digits // 1e6)
            .cast(pl.Int64, strict=False)
            .cast(pl.String)
            .str.to_date("%Y%m%d", strict=False)
        )
        day, clock = (
            date.cast(pl.Int32),
            pl.when(date.is_not_null()).then(_from_digits(digits % 1e6, True)),
        )
    elif form.startswith("hhmm"):
        clock = _from_digits(value, form == "hhmmss")
    else:
        seconds = value * {"hours": 3600, "minutes": 60, "seconds": 1}[form]
        clock = pl.when(seconds.is_between(0, 2 * DAY_SECONDS)).then(seconds)
    return [
        clock.alias("clock"),
        day.cast(pl.Int32, strict=False).alias("day"),
        offset.alias("offset"),
    ]


@dataclass(frozen=True)
class TimeFormat:
    number_format: str | None = None
    month_first: bool = False
    timezone: str | None = None

    def dates(self, text: pl.Series) -> pl.Series:
        """Day numbers. A time after the date, as in a midnight stamp, is ignored."""

        def parse(distinct: pl.Series) -> pl.DataFrame:
            bare = distinct.str.replace(r"[T ]+\d\d?:\d\d.*$", "")
            days = [date and day_number(date, self.month_first) for date in bare.replace("", None)]
            return pl.DataFrame({"day": days}, schema={"day": pl.Int32})

        return by_distinct(text, parse)["day"]

    def times(self, text: pl.Series) -> pl.DataFrame:
        return by_distinct(text, self._parse)

    def _parse(self, raw: pl.Series) -> pl.DataFrame:
        for form in _QUICK_FORMATS if len(raw) > 1000 else ():
            if raw.drop_nulls().head(10).str.to_datetime(form, strict=False).null_count() == 0:
                micros = raw.str.to_datetime(form, time_unit="us", strict=False).dt.epoch("us")
                if micros.null_count() == raw.null_count() and (micros.drop_nulls() > 0).all():
                    day, within = micros // (DAY_SECONDS * 10**6), micros % (DAY_SECONDS * 10**6)
                    return pl.select(
                        clock=within / 1e6, day=day.cast(pl.Int32), offset=pl.lit(None, pl.Float64)
                    )
        text = raw.to_frame("text").select(cleaned(pl.col("text")))
        parsed = self._from_text(text["text"])
        if self.number_format is None:
            return parsed
        counted = text.with_columns(_from_numbers(numbers(pl.col("text")), self.number_format))
        is_text = parsed["clock"].is_not_null()
        return pl.DataFrame([column.zip_with(is_text, counted[column.name]) for column in parsed])

    def _from_text(self, text: pl.Series) -> pl.DataFrame:
        def number(name: str) -> pl.Expr:
            return numbers(pl.col(name))

        parts = split_times(text)
        parts = parts.with_columns(day=self.dates(parts["date"]))
        half, day = pl.coalesce("half", "before").str.to_lowercase(), pl.col("day")
        afternoon = half.str.contains("^p|下午|오후")
        hour = (
            pl.when(half.is_null())
            .then(number("hour"))
            .when(number("hour") <= 12)
            .then(number("hour") % 12 + 12 * afternoon)
        )
        clock = hour * 3600 + number("minute") * 60 + number("second").fill_null(0)
        zone = number("zone_hour") * 3600 + number("zone_minute").fill_null(0) * 60
        undated = day.is_between(_EXCEL_NO_DATE - 1, _EXCEL_NO_DATE + 2)
        return parts.select(
            clock=pl.when(undated)
            .then(clock + (day - _EXCEL_NO_DATE).clip(0) * DAY_SECONDS)
            .when(pl.col("date").is_null() | day.is_not_null())
            .then(clock),
            day=pl.when(~undated).then(day),
            offset=pl.coalesce(
                pl.when(pl.col("sign") == "-").then(-zone).otherwise(zone),
                pl.when(pl.col("utc").is_not_null()).then(0.0),
            ),
        )

    def localised(self, times: pl.DataFrame) -> pl.DataFrame:
        """With `clock` and `day` in the time zone. In the hour that comes twice, `offset` is for
        the first time round and `later_offset` for the second."""
        if self.timezone is None:
            return times.with_columns(later_offset="offset")
        written = pl.col("day").cast(pl.Int64) * DAY_SECONDS + pl.col("clock")

        def stamp(seconds: pl.Expr) -> pl.Expr:
            return seconds.floor().cast(pl.Int64).mul(1000).cast(pl.Datetime("ms"))

        def offset_of(zoned: pl.Expr) -> pl.Expr:
            return (
                (zoned.dt.base_utc_offset() + zoned.dt.dst_offset())
                .dt.total_seconds()
                .cast(pl.Float64)
            )

        known = offset_of(stamp(written - pl.col("offset")).dt.convert_time_zone(self.timezone))
        first, second = (
            offset_of(
                stamp(written).dt.replace_time_zone(
                    self.timezone, ambiguous=which, non_existent="null"
                )
            )
            for which in ("earliest", "latest")
        )
        return times.select(
            clock=pl.col("clock") + (known - pl.col("offset")).fill_null(0),
            day="day",
            offset=pl.coalesce(known, first, "offset"),
            later_offset=pl.coalesce(known, second, "offset"),
        )


def durations(tap_in: pl.DataFrame, tap_out: pl.DataFrame, max_seconds: float) -> pl.Series:
    """Seconds between two columns of localised times."""
    days = (tap_out["day"] - tap_in["day"]).cast(pl.Int64)
    written = tap_out["clock"] - tap_in["clock"] + days.fill_null(0) * DAY_SECONDS
    seconds, later = (
        written - (tap_out[key] - tap_in["offset"]).fill_null(0)
        for key in ("offset", "later_offset")
    )
    # Of the two readings of a repeated hour, the shorter that is positive.
    shortest = written - (tap_out["offset"] - tap_in["later_offset"]).fill_null(0)
    seconds = shortest.zip_with(shortest > 0, seconds.zip_with(seconds > 0, later))
    # Without dates, 23:50 to 00:10 is a trip over midnight, but 08:10 to 08:05 is a fault.
    over_midnight = (
        days.is_null()
        & (seconds < 0)
        & (seconds + DAY_SECONDS <= min(max_seconds, DAY_SECONDS / 2))
    )
    return (seconds + over_midnight.cast(pl.Int64) * DAY_SECONDS).round(6)


def rounding_step(seconds: Floats) -> float:
    """The step that nearly all durations are multiples of, or 0 if it is too small to matter."""
    if len(seconds) < _FEWEST_TO_JUDGE_ROUNDING:
        return 0
    some = seconds[:: len(seconds) // 200_000 + 1]
    return next((step for step in _ROUNDING_STEPS if np.mean(some % step == 0) > 0.95), 0)
