"""A chunk of text as stations, times and labels, with the faults that a row shows on its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from taproute.errors import InputError
from taproute.inputs.trips.dates import EPOCH
from taproute.inputs.trips.ledger import first_reason
from taproute.inputs.trips.source import FILTERED, source_name
from taproute.inputs.trips.times import DAY_SECONDS, TimeFormat, durations
from taproute.spec.data import WEEKDAYS, Data
from taproute.tables.names import Names
from taproute.tables.values import OVERFLOW, by_distinct, cleaned, folded, numbers

_NO_VALUE = ("NA", "NaN", "N/A", "NULL", "null", "\\N", "-")
_MOST_PASSENGERS = 1_000_000
_THURSDAY = 3
"""Day 0's place in the week."""


def _clean(text: pl.Series) -> pl.Series:
    return text.to_frame("text").select(cleaned(pl.col("text"))).to_series()


def is_among(text: pl.Series, values: Sequence[str]) -> pl.Series:
    """Whatever the case and spacing."""
    keys = set(map(folded, values))

    def test(distinct: pl.Series) -> pl.DataFrame:
        return pl.DataFrame(
            {"among": [folded(value or "") in keys for value in _clean(distinct)]},
            {"among": pl.Boolean},
        )

    return by_distinct(text, test)["among"]


def find_stations(text: pl.Series, stations: Names) -> pl.DataFrame:
    """The `station`'s position, null if unknown, and whether the name is `absent`."""

    def find(distinct: pl.Series) -> pl.DataFrame:
        rows = [
            (found := name and stations(name), found is None and name in (None, *_NO_VALUE))
            for name in _clean(distinct)
        ]
        return pl.DataFrame(rows, {"station": pl.Int32, "absent": pl.Boolean}, orient="row")

    return by_distinct(text, find)


def _is_empty(role: str) -> pl.Expr:
    return pl.col(role).str.strip_chars().fill_null("") == ""


@dataclass(frozen=True)
class Parser:
    data: Data
    stations: Names
    format: TimeFormat
    duration_unit: float
    day_start: float
    """The second at which the modelled day begins. Earlier tap-ins belong to the day before."""

    def _times(self, chunk: pl.DataFrame, role: str, date_role: str) -> pl.DataFrame:
        times = self.format.times(chunk[role])
        if date_role in chunk:
            dates = self.format.dates(_clean(chunk[date_role]))
            times = times.with_columns(day=pl.col("day").fill_null(dates))
            times = times.with_columns(clock=pl.when(pl.col("day").is_not_null()).then("clock"))
        return self.format.localised(times)

    def trips(self, chunk: pl.DataFrame) -> pl.DataFrame:
        """For a row per trip."""
        start, end = (
            find_stations(chunk[role], self.stations) for role in ("origin", "destination")
        )
        tap_in = self._times(chunk, "tap_in", "date")
        if "duration" in chunk:
            chunk = chunk.with_columns(tap_out="duration")
            counted = (
                chunk.select(numbers(cleaned(pl.col("duration")))).to_series() * self.duration_unit
            )
            # Two decimals of a minute cannot say more than whole seconds.
            counted = counted.round() if self.duration_unit > 1 else counted
            seconds = counted.fill_null(
                TimeFormat().times(chunk["duration"].set(counted.is_not_null(), None))["clock"]
            )
        else:
            seconds = durations(
                tap_in, self._times(chunk, "tap_out", "date_out"), self.data.max_seconds
            )
        rows = chunk.with_columns(start=start["station"], end=end["station"], seconds=seconds)
        unread = pl.col("seconds").is_null() | pl.col("clock").is_null()
        missing = pl.lit(start["absent"] | end["absent"]) | (
            unread & (_is_empty("tap_in") | _is_empty("tap_out"))
        )
        faults = {"missing_value": missing, "unreadable_time": unread}
        return self._judged(rows, tap_in, ["origin", "destination", "tap_in", "tap_out"], faults)

    def taps(self, chunk: pl.DataFrame) -> pl.DataFrame:
        """For a row per tap. One with no station still takes its place in its card's sequence."""
        if "direction" in chunk:
            entry, out = (
                is_among(chunk["direction"], own) for own in (self.data.entry, self.data.exit)
            )
        else:
            fare = chunk.select(
                numbers(cleaned(pl.col("fare")).str.replace(r"^[$£€¥]\s*", ""))
            ).to_series()
            entry, out = (fare == 0).fill_null(False), (fare != 0).fill_null(False)
        found = find_stations(chunk["station"], self.stations)
        rows = chunk.with_columns(entry=entry, at=found["station"], absent=found["absent"])
        no_card = _is_empty("card") | pl.col("card").is_in(_NO_VALUE)
        faults = {
            "not_a_tap": ~pl.lit(entry | out),
            "missing_value": no_card | _is_empty("time"),
            "unreadable_time": pl.col("clock").is_null(),
        }
        return self._judged(
            rows, self._times(chunk, "time", "date"), ["station", "time", "card"], faults
        )

    def _judged(
        self, rows: pl.DataFrame, tap: pl.DataFrame, roles: list[str], faults: dict[str, pl.Expr]
    ) -> pl.DataFrame:
        since_start = tap["clock"] - self.day_start
        rows = rows.with_columns(
            date=(tap["day"] + since_start // DAY_SECONDS).cast(pl.Int32),
            # Days are pooled: 00:15 and 24:15 are the same time of day.
            clock=(since_start % DAY_SECONDS + self.day_start).round(6),
            offset=tap["offset"],
            later_offset=tap["later_offset"],
        ).with_columns(cleaned(pl.col(role)) for role in ("day", "group", "weight") if role in rows)
        faults |= {
            "extra_fields": pl.col(OVERFLOW).is_not_null(),
            "blank_row": pl.all_horizontal(pl.col(OVERFLOW).is_null(), *map(_is_empty, roles)),
            "filtered_out": self._filtered(rows),
        }
        if "group" in rows:
            faults["missing_value"] |= pl.col("group").is_null()
        if "weight" in rows:
            # TIDES leaves it empty for one rider.
            given = pl.col("weight").replace(_NO_VALUE, None)
            rows = rows.with_columns(
                weight=numbers(given.fill_null("1") if "entry" in rows else given)
            )
            faults["bad_weight"] = ~pl.col("weight").is_between(0, _MOST_PASSENGERS).fill_null(
                False
            )
        return rows.with_columns(reason=first_reason(faults))

    def _filtered(self, rows: pl.DataFrame) -> pl.Expr:
        wanted, date = self.data.filter, pl.col("date")
        out = [pl.lit(~is_among(rows[FILTERED + name], own)) for name, own in wanted.keep.items()]
        out += [pl.lit(is_among(rows[FILTERED + name], own)) for name, own in wanted.drop.items()]
        dated = rows["date"].is_not_null().any() or rows["clock"].is_null().all()
        if (
            wanted.weekdays
            and not dated
            and "day" in rows
            and (days := self.format.dates(rows["day"])).is_null().all()
        ):
            out.append(~pl.col("day").str.slice(0, 3).str.to_titlecase().is_in(wanted.weekdays))
        elif wanted.weekdays or wanted.first_day or wanted.last_day:
            if not dated and (
                "day" not in rows or (days := self.format.dates(rows["day"])).is_null().all()
            ):
                raise InputError(
                    f"{source_name(self.data.trips)}: data.filter chooses days, but the times "
                    "have no dates. Name the column of dates in data.columns.date."
                )
            date = date if dated else pl.lit(days)
            if wanted.weekdays:
                out.append(
                    ~((date + _THURSDAY) % 7).is_in(list(map(WEEKDAYS.index, wanted.weekdays)))
                )
            out += [date < (wanted.first_day - EPOCH).days] if wanted.first_day else []
            out += [date > (wanted.last_day - EPOCH).days] if wanted.last_day else []
        return pl.any_horizontal(pl.lit(False), *out)
