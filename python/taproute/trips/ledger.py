"""The account of every row read: kept, or rejected for a reason."""

from dataclasses import dataclass
from typing import Any

REMEDIES = {
    "blank_row": "nothing in the four trip columns",
    "extra_fields": "more fields than the header; quote values that contain the separator",
    "missing_value": "a station or a time is empty",
    "unreadable_time": "write times as HH:MM, HH:MM:SS or YYYY-MM-DD HH:MM:SS",
    "unknown_station": "add the station to the network, or its spelling to aliases.csv",
    "same_station": "entry and exit at one station",
    "non_positive_duration": "tap-out is not after tap-in",
    "too_long": "longer than data.max_seconds",
    "outside_time_window": "tap-in is outside time.start to time.end",
    "no_path": "no path for the pair; check the network, paths.max_transfers or paths.csv",
}
"""Every reason, in the order tried: a row counts under the first that applies."""

_STATIONS_SHOWN = 5


@dataclass(frozen=True)
class Ledger:
    source: str
    rows: int
    kept: int
    rejected: dict[str, int]
    examples: dict[str, str]
    """The first row rejected for each reason."""
    unknown_stations: list[dict[str, Any]]
    """`station`, `rows` and the `nearest` known name, commonest first."""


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
            lines.append(f"{'':13}{entry['station']!r} in {entry['rows']:,}{hint}")
    return "\n".join(lines)
