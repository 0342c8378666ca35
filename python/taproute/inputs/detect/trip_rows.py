"""The times of a file with a row per trip."""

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
    share_of,
)
from taproute.inputs.trips.times import durations
from taproute.network.network import Network


def hops_between(network: Network, start: pl.Series, end: pl.Series) -> pl.Series:
    lengths = {
        origin: nx.single_source_shortest_path_length(network.graph, origin)
        for origin in start.unique()
    }
    return pl.Series(
        [lengths[origin].get(station) for origin, station in zip(start, end, strict=True)],
        dtype=pl.Float64,
    )


def _grows_with(values: pl.Series, hops: pl.Series) -> float:
    both = pl.DataFrame({"values": values, "hops": hops}).drop_nulls()
    return (
        float(np.nan_to_num(both.select(pl.corr("values", "hops", method="spearman")).item() or 0))
        if len(both) > 5
        else 0
    )


def guess_trip_times(
    guesses: Guesses, columns: list[Column], hops: pl.Series, label: str
) -> Column:
    times = [column for column in columns if column.is_time]
    scored = []
    for first, second in permutations(times, 2):
        if first.format.number_format == second.format.number_format:
            seconds = durations(first.times, second.times, LONGEST_SECONDS)
            plausible = share_of(seconds.is_between(SHORTEST_SECONDS, LONGEST_SECONDS))
            written_out = first.format.number_format is None
            score = (
                plausible
                + 0.3 * _grows_with(seconds, hops)
                + 0.3 * written_out
                + 0.02 * first.hints_at("origin")
            )
            scored += [(score, plausible, first, second)] if plausible > 0.5 else []
    if (
        scored
        and (best := max(scored, key=lambda own: own[0]))
        and not (
            best[2].format.number_format
            and any(not own.format.number_format for own in times)
            and best[0] < 1
        )
    ):
        _, plausible, first, second = best
        guesses.name("tap_in", first, "its values are times")
        guesses.name(
            "tap_out",
            second,
            f"it is from a minute to three hours later in {plausible:.0%} of rows",
        )
        return first
    lengths = [
        own
        for own in columns
        if not own.is_date and (own.numbers.null_count() < len(hops) / 5 or own.is_time)
    ]

    def like_duration(column: Column) -> float:
        values = column.numbers.fill_null(column.times["clock"])
        return (
            _grows_with(values, hops)
            + column.hints_at("duration")
            - column.hints_at("fare")
            + 0.1 * (len(column.distinct) > MOST_CATEGORIES)
        )

    duration = max(lengths, key=like_duration, default=None)
    times = [column for column in times if column is not duration]
    if not times or duration is None or like_duration(duration) < 0.3:
        raise InputError(
            f"{label}: found the stations, but no pair of times, nor a time and a duration. "
            "Name them under [data.columns] in a spec of your own; docs/inputs.md lists the "
            "forms of time."
        )
    first = max(
        times,
        key=lambda own: (
            own.format.number_format is None,
            own.hints_at("origin"),
            len(own.distinct),
        ),
    )
    guesses.name("tap_in", first, "its values are times")
    guesses.name(
        "duration", duration, "there is no tap-out, and this looks most like the trip's length"
    )
    if typical := duration.numbers.filter(duration.numbers > 0).to_numpy().tolist():
        middle = np.median(typical)
        guesses.add(
            "duration_unit", "minutes" if middle < 120 else "seconds", f"its median is {middle:g}"
        )
    return first
