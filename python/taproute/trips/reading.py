"""From rows to trips that the model can use."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from taproute.arrays import Bools, Floats, Ints
from taproute.errors import InputError, nearest
from taproute.network.network import Network
from taproute.network.paths import PathSet
from taproute.spec.sections import Data, Time
from taproute.tables import OVERFLOW, ROW
from taproute.trips.ledger import REMEDIES, Ledger, describe_rows
from taproute.trips.source import read_columns, source_name
from taproute.trips.times import DAY_SECONDS, durations, format_clock, parse_times

_FIELDS = ["origin", "destination", "tap_in", "tap_out"]
_MOST_UNKNOWN_LISTED = 50


@dataclass(frozen=True)
class Trips:
    origin: Ints
    destination: Ints
    tap_in: Floats
    """Seconds after midnight, within the modelled part of the day."""
    seconds: Floats
    day: pl.Series | None = None
    """From the day column, or else the date on which the tap-in's modelled day began."""

    def __len__(self) -> int:
        return len(self.seconds)

    def subset(self, chosen: Bools | Ints) -> "Trips":
        day = None if self.day is None else self.day.gather(np.arange(len(self))[chosen])
        ends = self.origin[chosen], self.destination[chosen]
        return Trips(*ends, self.tap_in[chosen], self.seconds[chosen], day)

    def interval(self, time: Time) -> Ints:
        return ((self.tap_in - 60 * time.start_minutes[0]) // (60 * time.step_minutes)).astype(int)

    def table(self, network: Network) -> pl.DataFrame:
        """The trips in the plain four-column layout."""
        stations = pl.Series(network.stations)
        return pl.DataFrame(
            {
                "origin": stations.gather(self.origin),
                "destination": stations.gather(self.destination),
                "tap_in": self.tap_in,
                "tap_out": self.tap_in + self.seconds,
            }
        ).with_columns(
            tap_in=format_clock(pl.col("tap_in")), tap_out=format_clock(pl.col("tap_out"))
        )


def read_trips(
    data: Data, time: Time, paths: PathSet, plain_too: bool = False
) -> tuple[Trips, Ledger]:
    rows = _parse(read_columns(data.trips, data.columns, plain_too), data, time, paths)
    kept = rows.filter(pl.col("reason").is_null())
    ledger = _ledger(rows, len(kept), source_name(data.trips), paths.network)
    if kept.is_empty():
        account = describe_rows(
            ledger.rows, ledger.rejected, ledger.examples, ledger.unknown_stations
        )
        raise InputError(f"{ledger.source}: no usable trips. {account}")
    start, end, clock, seconds = (
        kept[name].to_numpy() for name in ("start", "end", "clock", "seconds")
    )
    return Trips(start, end, clock, seconds, kept["day"]), ledger


def _parse(rows: pl.DataFrame, data: Data, time: Time, paths: PathSet) -> pl.DataFrame:
    index, first = paths.network.station_index, 60 * time.start_minutes.start
    tap_in = parse_times(rows["tap_in"])
    start, end = (
        rows[name].replace_strict(index, default=None, return_dtype=pl.Int64)
        for name in ("origin", "destination")
    )
    pairs = paths.pair(start.fill_null(0).to_numpy(), end.fill_null(0).to_numpy())
    date = tap_in["day"] + (tap_in["clock"] - first) // DAY_SECONDS
    rows = rows.with_columns(
        day=rows["day"] if "day" in rows else date.cast(pl.Int32).cast(pl.Date),
        start=start,
        end=end,
        # Days are pooled: 00:15 and 24:15 are the same time of day.
        clock=(tap_in["clock"] - first) % DAY_SECONDS + first,
        seconds=durations(tap_in, parse_times(rows["tap_out"]), data.max_seconds).round(6),
        paths=pl.Series(paths.pair_counts[pairs.astype(np.int64)]),
    )
    applies = {
        "blank_row": pl.all_horizontal(pl.col(*_FIELDS, OVERFLOW).is_null()),
        "extra_fields": pl.col(OVERFLOW).is_not_null(),
        "missing_value": pl.any_horizontal(pl.col(_FIELDS).is_null()),
        "unreadable_time": pl.col("seconds").is_null(),
        "unknown_station": pl.any_horizontal(pl.col("start", "end").is_null()),
        "same_station": pl.col("start") == pl.col("end"),
        "non_positive_duration": pl.col("seconds") <= 0,
        "too_long": pl.col("seconds") > data.max_seconds,
        "outside_time_window": pl.col("clock") >= 60 * time.start_minutes.stop,
        "no_path": pl.col("paths") == 0,
    }
    reasons = (pl.when(applies[reason]).then(code) for code, reason in enumerate(REMEDIES))
    return rows.with_columns(reason=pl.coalesce(reasons))


def _ledger(rows: pl.DataFrame, kept: int, source: str, network: Network) -> Ledger:
    rejected, examples, unknown = {}, {}, []
    for code, reason in enumerate(REMEDIES):
        if (matching := rows.filter(pl.col("reason") == code)).is_empty():
            continue
        number, *values = matching.select(ROW, *_FIELDS).row(0)
        rejected[reason] = len(matching)
        examples[reason] = f"row {number}: " + ", ".join(repr(value or "") for value in values)
        if reason == "unknown_station":
            names = pl.concat(
                matching.filter(pl.col(index).is_null()).select(ROW, station=name)
                for index, name in (("start", "origin"), ("end", "destination"))
            )
            counts = (
                names.unique()
                .group_by("station")
                .len()
                .sort("len", "station", descending=[True, False])
            )
            unknown = [
                {
                    "station": name,
                    "rows": count,
                    "nearest": nearest(name, network.station_index, 0.75),
                }
                for name, count in counts.head(_MOST_UNKNOWN_LISTED).rows()
            ]
    return Ledger(source, len(rows), kept, rejected, examples, unknown)
