"""Guessing the times of a file with a row per trip.

The main clue is that a real travel time grows with the number of links between the stations.
"""

from dataclasses import dataclass
from itertools import permutations

import networkx as nx
import numpy as np
import polars as pl

from taproute.errors import InputError
from taproute.inputs.detect.columns import Column
from taproute.inputs.detect.guesses import (
    LONGEST_SECONDS,
    MOST_CATEGORIES,
    SHORTEST_SECONDS,
    Guesses,
    fraction_true,
)
from taproute.inputs.trips.formats import LONGEST_TYPICAL_MINUTES
from taproute.inputs.trips.times import durations
from taproute.network.network import Network


@dataclass(frozen=True)
class _TapTimes:
    """Two columns that might be the tap-in and the tap-out."""

    tap_in: Column
    tap_out: Column
    plausible: float
    """The fraction of rows in which the time between them could be a trip's."""
    score: float


def hops_between(network: Network, start: pl.Series, end: pl.Series) -> pl.Series:
    """The fewest links from each start to its end, or null if there is no way."""
    hops_from = {
        origin: nx.single_source_shortest_path_length(network.graph, origin)
        for origin in start.unique()
    }
    ends = zip(start, end, strict=True)
    hops = [hops_from[origin].get(destination) for origin, destination in ends]
    return pl.Series(hops, dtype=pl.Float64)


def guess_trip_times(
    guesses: Guesses, columns: list[Column], hops: pl.Series, label: str
) -> Column:
    """Adds guesses for the tap-in, and the tap-out or the duration. Returns the tap-in's column."""
    times = [column for column in columns if column.is_time]
    best = _find_tap_times(times, hops)
    if best:
        reason = f"it is from a minute to three hours later in {best.plausible:.0%} of rows"
        guesses.add_column("tap_in", best.tap_in, "its values are times")
        guesses.add_column("tap_out", best.tap_out, reason)
        return best.tap_in

    duration = _find_duration(columns, hops)
    times = [column for column in times if column is not duration]
    if not times or duration is None:
        raise InputError(
            f"{label}: found the stations, but no pair of times, nor a time and a duration. "
            "Name them under [data.columns] in a spec of your own; docs/inputs.md lists the "
            "forms of time."
        )
    tap_in = max(times, key=_rank_as_tap_in)
    guesses.add_column("tap_in", tap_in, "its values are times")
    guesses.add_column(
        "duration", duration, "there is no tap-out, and this looks most like the trip's length"
    )
    _guess_duration_unit(guesses, duration)
    return tap_in


def _rank_correlation(values: pl.Series, hops: pl.Series) -> float:
    """Spearman's correlation, or 0 where it is undefined or rests on five rows or fewer."""
    both = pl.DataFrame({"values": values, "hops": hops}).drop_nulls()
    if len(both) <= 5:
        return 0
    correlation = both.select(pl.corr("values", "hops", method="spearman")).item()
    return float(np.nan_to_num(correlation or 0))


def _is_written_out(time: Column) -> bool:
    """Whether the times are text such as 07:05. Bare numbers might be anything."""
    return time.time_format.number_format is None


def _find_tap_times(times: list[Column], hops: pl.Series) -> _TapTimes | None:
    """The two columns most like a tap-in and a tap-out, if any two are like enough."""
    candidates = []
    for tap_in, tap_out in permutations(times, 2):
        if tap_in.time_format.number_format != tap_out.time_format.number_format:
            continue
        seconds = durations(tap_in.times, tap_out.times, LONGEST_SECONDS)
        plausible = fraction_true(seconds.is_between(SHORTEST_SECONDS, LONGEST_SECONDS))
        if plausible <= 0.5:
            continue
        score = plausible + 0.3 * _rank_correlation(seconds, hops)
        if _is_written_out(tap_in):
            score += 0.3
        if tap_in.hints_at("origin"):
            score += 0.02
        candidates.append(_TapTimes(tap_in, tap_out, plausible, score))
    if not candidates:
        return None
    best = max(candidates, key=lambda candidate: candidate.score)
    # Bare numbers need a high score to be preferred to a time that is written out.
    if not _is_written_out(best.tap_in) and any(map(_is_written_out, times)) and best.score < 1:
        return None
    return best


def _find_duration(columns: list[Column], hops: pl.Series) -> Column | None:
    """The column most like a trip's length, if any is like enough."""

    def could_be_duration(column: Column) -> bool:
        mostly_numbers = column.numbers.null_count() < len(hops) / 5
        return not column.is_date and (mostly_numbers or column.is_time)

    def score(column: Column) -> float:
        values = column.numbers.fill_null(column.times["clock"])
        total = _rank_correlation(values, hops)
        if column.hints_at("duration"):
            total += 1
        if column.hints_at("fare"):  # Fares grow with distance too.
            total -= 1
        if len(column.distinct) > MOST_CATEGORIES:
            total += 0.1
        return total

    best = max(filter(could_be_duration, columns), key=score, default=None)
    if best is None or score(best) < 0.3:
        return None
    return best


def _rank_as_tap_in(time: Column) -> tuple[bool, bool, int]:
    return _is_written_out(time), time.hints_at("origin"), len(time.distinct)


def _guess_duration_unit(guesses: Guesses, duration: Column) -> None:
    positive = duration.numbers.filter(duration.numbers > 0).to_numpy()
    if len(positive):
        median = np.median(positive)
        unit = "minutes" if median < LONGEST_TYPICAL_MINUTES else "seconds"
        guesses.add("duration_unit", unit, f"its median is {median:g}")
