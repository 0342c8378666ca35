"""Durations, counts and fares, as exports write them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from taproute.tables.values import by_distinct, cleaned_series, numbers

UNIT_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
_LARGEST_MEDIANS = {"days": 0.125, "hours": 2, "minutes": 120}
"""A typical trip takes from two minutes to two or three hours. Above these, it is in seconds."""
_CLOCK_LIKE = (
    r"^(?:(?<days>\d+) days?,? )?(?<first>\d{1,3}):(?<second>[0-5]?\d)"
    r"(?::(?<third>[0-5]?\d(?:[.,]\d+)?))?$"
)
_LONGEST_TYPICAL_HOURS = 3
_CURRENCY = r"^(?:[A-Z]{0,3}[\p{Sc}]|[A-Z]{3} )\s*|\s*(?:[\p{Sc}元円원]| [A-Z]{3})$"


def as_numbers(text: pl.Series, thousands: str | None = None) -> pl.Series:
    """Reads trimmed text, in which `thousands` may mark the thousands."""
    if thousands:
        text = text.str.replace_all(thousands, "", literal=True)
    return text.to_frame("text").select(numbers(pl.col("text"))).to_series()


def as_amounts(text: pl.Series) -> pl.Series:
    """Like `as_numbers`, for sums of money."""
    return as_numbers(text.str.replace_all(_CURRENCY, ""))


def thousands_mark(text: pl.Series) -> str | None:
    """The comma or the point, if a column of trimmed numbers uses it for thousands.

    It must always have three digits after it. Even so, 1,063 might be just over 1. It is taken for
    more if the numbers with no mark are all under 1,000, and typically at least 120. If all have a
    mark, it must be a comma, and the numbers must not look like minutes with three decimals.
    """
    values = text.drop_nulls().unique()
    for mark in ",.":
        has_mark = values.str.contains(mark, literal=True)
        is_grouped = values.str.contains(rf"^[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+$")
        if not is_grouped.any() or (has_mark & ~is_grouped).any():
            continue
        unmarked = as_numbers(values.filter(~has_mark)).drop_nulls().to_numpy()
        if len(unmarked):
            if unmarked.max() < 1000 and np.median(unmarked) >= _LARGEST_MEDIANS["minutes"]:
                return mark
        elif np.median(as_numbers(values, mark).to_numpy()) < 4000:
            return mark
    return None


@dataclass(frozen=True)
class DurationFormat:
    unit: str = "seconds"
    """Of bare numbers. With "mm:ss", the first field of 12:30 is minutes and not hours."""
    thousands: str | None = None

    @classmethod
    def guess(cls, text: pl.Series) -> "DurationFormat":
        """From trimmed text."""
        thousands = thousands_mark(text)
        values = as_numbers(text, thousands)
        positive = values.filter(values > 0).to_numpy()
        if len(positive):
            median = np.median(positive)
            units = [unit for unit, largest in _LARGEST_MEDIANS.items() if median < largest]
            return cls(units[0] if units else "seconds", thousands)
        first_fields = as_numbers(text.str.extract_groups(_CLOCK_LIKE).struct.field("first"))
        firsts = first_fields.drop_nulls().to_numpy()
        is_minutes = len(firsts) > 0 and np.median(firsts) >= _LONGEST_TYPICAL_HOURS
        return cls("mm:ss" if is_minutes else "seconds")

    def seconds(self, raw: pl.Series) -> pl.Series:
        return by_distinct(raw, self._parse)["seconds"]

    def _parse(self, raw: pl.Series) -> pl.DataFrame:
        text = cleaned_series(raw)
        unit_seconds = UNIT_SECONDS.get(self.unit, 1)
        from_numbers = as_numbers(text, self.thousands) * unit_seconds
        if unit_seconds > 1:
            # Two decimals of a minute cannot say more than whole seconds.
            from_numbers = from_numbers.round()
        fields = text.str.extract_groups(_CLOCK_LIKE).struct.unnest()
        days, first, second, third = (as_numbers(column) for column in fields)
        from_clock = 86_400 * days.fill_null(0) + 3600 * first + 60 * second + third.fill_null(0)
        if self.unit == "mm:ss":
            # A spreadsheet turns 12:30 into 12:30:00. But 1:02:30 is a trip of over an hour.
            from_clock = from_clock.zip_with(third.fill_null(0) > 0, from_clock / 60)
        return from_numbers.fill_null(from_clock).to_frame("seconds")
