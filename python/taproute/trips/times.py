"""Tap times: clock times and ISO timestamps."""

import numpy as np
import polars as pl

from taproute.arrays import Floats

DAY_SECONDS = 86_400
_ROUNDING_STEPS, _FEWEST_TO_JUDGE_ROUNDING = (300, 60, 30, 15, 10), 20
_TIME = (
    r"^(?:(?<date>[0-9]{4}-[0-9]{2}-[0-9]{2})[T ]+)?"
    r"(?<hour>[0-4]?[0-9]):(?<minute>[0-5][0-9])(?::(?<second>[0-5][0-9](?:\.[0-9]+)?))?"
    r" ?(?:(?<utc>Z|UTC)|(?<sign>[+-])(?<zone_hour>[01][0-9]):?(?<zone_minute>[0-5][0-9])?)?$"
)


def parse_times(text: pl.Series) -> pl.DataFrame:
    """For each value: `clock` (seconds after midnight as written, null if it is not a time), and
    the `day` and the UTC `offset` where it has them."""

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Float64)

    day = pl.col("date").str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)
    clock = number("hour") * 3600 + number("minute") * 60 + number("second").fill_null(0)
    offset = number("zone_hour") * 3600 + number("zone_minute").fill_null(0) * 60
    # A day has few distinct times, however many trips.
    distinct = text.unique().alias("text").to_frame()
    parsed = (
        distinct.with_columns(parts=pl.col("text").str.extract_groups(_TIME))
        .unnest("parts")
        .select(
            "text",
            clock=pl.when(pl.col("date").is_null() | day.is_not_null()).then(clock),
            day=day,
            offset=pl.when(pl.col("utc").is_not_null())
            .then(0.0)
            .otherwise(pl.when(pl.col("sign") == "-").then(-offset).otherwise(offset)),
        )
    )
    return text.alias("text").to_frame().join(parsed, on="text", how="left", maintain_order="left")


def durations(tap_in: pl.DataFrame, tap_out: pl.DataFrame, max_seconds: float) -> pl.Series:
    """Seconds between two columns of parsed times."""
    days = tap_out["day"] - tap_in["day"]
    seconds = (
        tap_out["clock"] - tap_in["clock"] - (tap_out["offset"] - tap_in["offset"]).fill_null(0)
    )
    # Without dates, 23:50 to 00:10 is a trip over midnight, but 08:10 to 08:05 is a fault.
    over_midnight = (seconds < 0) & (seconds + DAY_SECONDS <= min(max_seconds, DAY_SECONDS / 2))
    return seconds + days.fill_null(over_midnight.cast(pl.Int64)) * DAY_SECONDS


def rounding_step(seconds: Floats) -> float:
    """The step that nearly all durations are multiples of, or 0 if it is too small to matter."""
    if len(seconds) < _FEWEST_TO_JUDGE_ROUNDING:
        return 0
    return next((step for step in _ROUNDING_STEPS if np.mean(seconds % step == 0) > 0.95), 0)


def format_clock(seconds: pl.Expr) -> pl.Expr:
    """Seconds after midnight as `HH:MM:SS`, with a fraction where there is one."""
    micros = (seconds * 1e6).round().cast(pl.Int64)
    whole, fraction = micros // 1_000_000, micros % 1_000_000
    parts = (whole // 3600, whole // 60 % 60, whole % 60)
    clock = pl.concat_str((part.cast(pl.String).str.zfill(2) for part in parts), separator=":")
    decimals = pl.when(fraction > 0).then("." + fraction.cast(pl.String).str.zfill(6))
    return clock + decimals.fill_null("")
