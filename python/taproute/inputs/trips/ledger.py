"""The account of every row read: kept, or rejected for a reason."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from taproute.errors import nearest
from taproute.inputs.trips.source import PART, PLAIN
from taproute.tables.names import Names
from taproute.tables.values import ROW

REMEDIES = {
    "blank_row": "nothing in the trip columns",
    "extra_fields": "more fields than the header; quote values that contain the separator",
    "filtered_out": "left out by data.filter",
    "not_a_tap": "neither an entry nor an exit; see data.entry and data.exit",
    "missing_value": "a station, time, card or group is empty",
    "unreadable_time": "not a time that Taproute knows; see data.time_format and docs/inputs.md",
    "bad_weight": "the weight is not a number from 0 to 1,000,000",
    "doubled_tap": "the same tap again within two minutes",
    "unpaired_tap": "an entry with no exit after it, or an exit with no entry before it",
    "unknown_station": "add the station to the network, or its spelling to aliases.csv",
    "unknown_group": "not one of coefficients.groups",
    "same_station": "entry and exit at one station",
    "non_positive_duration": "tap-out is not after tap-in",
    "too_long": "longer than data.max_seconds",
    "outside_time_window": "tap-in is outside time.start to time.end",
    "no_path": "no path for the pair; check the network, paths.max_transfers or paths.csv",
}
"""Every reason, in the order tried: a row counts under the first that applies."""
REASON = pl.Enum(list(REMEDIES))
ASKED_FOR = ("blank_row", "filtered_out", "not_a_tap")
"""Rows that were never meant to be trips, so no cause for alarm."""

_STATIONS_SHOWN, _MOST_UNKNOWN_LISTED = 5, 50


def first_reason(applies: dict[str, pl.Expr]) -> pl.Expr:
    return pl.coalesce(
        pl.when(applies[reason]).then(pl.lit(reason, REASON))
        for reason in REMEDIES
        if reason in applies
    )


@dataclass
class Ledger:
    source: str
    labels: list[str]
    """Of each table."""
    stations: Names
    rows: int = 0
    _counts: Counter[str] = field(default_factory=Counter)
    _firsts: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    _unknown: Counter[str] = field(default_factory=Counter)

    def add(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Counts judged rows, and returns the rejected ones as the user should see them."""
        self.rows += len(rows)
        rejected = (
            rows.select(PART, ROW, "reason", *PLAIN, "start", "end")
            .drop_nulls("reason")
            .sort(PART, ROW)
        )
        for (reason,), own in rejected.group_by("reason"):
            self._counts[reason] += len(own)
            first = own.select(PART, ROW, *PLAIN).row(0)
            self._firsts[reason] = min(
                self._firsts.get(reason, first), first, key=lambda row: row[:2]
            )
            if reason == "unknown_station":
                ends = (("start", "origin"), ("end", "destination"))
                names = pl.concat(
                    own.filter(pl.col(index).is_null()).select(
                        PART, ROW, station=pl.col(name).str.strip_chars()
                    )
                    for index, name in ends
                )
                self._unknown.update(
                    dict(names.drop_nulls().unique().group_by("station").len().rows())
                )
        return rejected.select(
            file=self.files.gather(rejected[PART]), row=ROW, reason=pl.col("reason").cast(pl.String)
        ).hstack(rejected.select(PLAIN))

    @property
    def files(self) -> pl.Series:
        return pl.Series([Path(label).name for label in self.labels])

    @property
    def rejected(self) -> dict[str, int]:
        return {reason: self._counts[reason] for reason in REMEDIES if self._counts[reason]}

    @property
    def examples(self) -> dict[str, str]:
        """The first row rejected for each reason."""
        examples = {}
        for reason in self.rejected:
            part, row, *values = self._firsts[reason]
            file = f"{Path(self.labels[part]).name}, " if len(self.labels) > 1 else ""
            examples[reason] = f"{file}row {row}: " + ", ".join(
                repr(value or "") for value in values
            )
        return examples

    @property
    def unknown_stations(self) -> list[dict[str, Any]]:
        """`station`, `rows` and the `nearest` known name, commonest first."""
        commonest = sorted(self._unknown.items(), key=lambda item: (-item[1], item[0]))
        return [
            {"station": name, "rows": count, "nearest": nearest(name, self.stations.exact, 0.75)}
            | ({"ambiguous": True} if self.stations.is_ambiguous(name) else {})
            for name, count in commonest[:_MOST_UNKNOWN_LISTED]
        ]

    def describe(self) -> str:
        return describe_rows(self.rows, self.rejected, self.examples, self.unknown_stations)


def describe_rows(
    rows: int, rejected: dict[str, int], examples: dict[str, str], unknown: list[dict[str, Any]]
) -> str:
    total = sum(rejected.values())
    lines = [f"{rows:,} rows read: {rows - total:,} kept, {total:,} rejected"]
    for reason, count in rejected.items():
        lines.append(f"  {count:>9,}  {reason}: {REMEDIES[reason]}")
        lines.append(f"{'':13}first at {examples[reason]}")
        for entry in unknown[:_STATIONS_SHOWN] if reason == "unknown_station" else []:
            hint = f" (is it {entry['nearest']!r}?)" if entry["nearest"] else ""
            hint = " (several stations have that name)" if entry.get("ambiguous") else hint
            lines.append(f"{'':13}{entry['station']!r} in {entry['rows']:,}{hint}")
    return "\n".join(lines)
