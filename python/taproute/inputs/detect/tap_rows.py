"""Guessing the card, the time and the direction of a file with a row per tap."""

from dataclasses import dataclass

import polars as pl

from taproute.errors import InputError
from taproute.inputs.detect.columns import Column
from taproute.inputs.detect.guesses import (
    LONGEST_SECONDS,
    MOST_CATEGORIES,
    SHORTEST_SECONDS,
    Guesses,
)
from taproute.inputs.trips.dates import DAY_SECONDS


@dataclass(frozen=True)
class _Direction:
    """A way in which one column might tell entries from exits."""

    column: Column
    is_fare: bool
    """If so, a zero marks an entry. If not, the values `entry` and `exit` mark the two."""
    entry: str
    exit: str
    trips: int
    """How many trips it finds in the sample."""


def guess_taps(guesses: Guesses, columns: list[Column], station: pl.Series, label: str) -> Column:
    """Adds guesses for the time, the card and the direction, and returns the column of times."""
    time = _find_time(columns, label)
    card = _find_card(columns, time, label)
    guesses.add_column("time", time, "its values are times")
    guesses.add_column(
        "card", card, "it has many values, and they come up again. It is never copied"
    )

    instant = time.times["day"].cast(pl.Int64).fill_null(0) * DAY_SECONDS + time.times["clock"]
    taps = pl.DataFrame({"card": card.text, "instant": instant, "station": station})
    others = [column for column in columns if column is not card]
    direction = _find_direction(others, taps, label)
    reason = (
        f"in the sample, {direction.trips:,} times a card has one and, "
        "soon after and elsewhere, the other"
    )
    if direction.is_fare:
        guesses.add_column(
            "fare", direction.column, f"entries have a zero fare and exits another: {reason}"
        )
    else:
        guesses.add_column("direction", direction.column, "it tells entries from exits")
        guesses.add("entry", [direction.entry], reason)
        guesses.add("exit", [direction.exit], "rows with any other value are left out")
    return time


def _no_column_that(does_what: str, label: str) -> InputError:
    return InputError(
        f"{label}: one column has stations, so a row seems to be a tap, but none {does_what}. "
        "Name the columns under [data.columns] in a spec of your own; see docs/inputs.md."
    )


def _find_time(columns: list[Column], label: str) -> Column:
    """The column most surely of times. Bare numbers that pass for times may be cards' ids."""

    def rank(column: Column) -> tuple[bool, bool, int]:
        is_unmistakable = column.time_format.number_format in (None, "compact")
        return is_unmistakable, not column.hints_at("card"), len(column.distinct)

    times = [column for column in columns if column.is_time]
    if not times:
        raise _no_column_that("has times", label)
    return max(times, key=rank)


def _find_card(columns: list[Column], time: Column, label: str) -> Column:
    """The column with the most distinct values, among those whose values come up again."""

    def could_be_cards(column: Column) -> bool:
        repeats = 0 < len(column.distinct) < column.text.count()
        return repeats and not (column.is_time and column.time_format.number_format is None)

    def rank(column: Column) -> int:
        return len(column.distinct) * (4 if column.hints_at("card") else 1)

    candidates = [column for column in columns if column is not time and could_be_cards(column)]
    if not candidates:
        raise _no_column_that("has card ids that come up twice", label)
    return max(candidates, key=rank)


def _find_direction(columns: list[Column], taps: pl.DataFrame, label: str) -> _Direction:
    """The direction that finds the most trips. Labels beat fares if they find nearly as many."""
    candidates = []
    for column in columns:
        if 2 <= len(column.distinct) <= MOST_CATEGORIES:
            trips, before, after = _commonest_change(taps, column.text)
            if trips:
                candidates.append(
                    _Direction(column, is_fare=False, entry=before, exit=after, trips=trips)
                )
        if (column.numbers == 0).any():
            is_charged = (column.numbers != 0).cast(pl.String)
            trips, before, after = _commonest_change(taps, is_charged)
            if trips and before == "false":
                candidates.append(
                    _Direction(column, is_fare=True, entry=before, exit=after, trips=trips)
                )
    if not candidates:
        raise _no_column_that("tells entries from exits", label)
    most_trips = max(direction.trips for direction in candidates)
    nearly_best = [direction for direction in candidates if direction.trips >= 0.95 * most_trips]
    return max(nearly_best, key=lambda direction: (not direction.is_fare, direction.trips))


def _commonest_change(taps: pl.DataFrame, marks: pl.Series) -> tuple[int, str, str]:
    """The commonest change of mark between two taps of a card that could be a trip.

    Returns how often it comes, the mark before and the mark after.
    """
    taps = taps.with_columns(after=marks).drop_nulls().sort("card", "instant")
    taps = taps.with_columns(before=pl.col("after").shift())
    is_same_card = pl.col("card") == pl.col("card").shift()
    has_moved = pl.col("station") != pl.col("station").shift()
    is_soon = pl.col("instant").diff().is_between(SHORTEST_SECONDS, LONGEST_SECONDS)
    changes = taps.filter(is_same_card & has_moved & is_soon, pl.col("before") != pl.col("after"))
    counts = changes.group_by("before", "after").len().select("len", "before", "after")
    return max(counts.rows(), default=(0, "", ""))
