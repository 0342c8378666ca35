"""The card, the time and the direction of a file with a row per tap."""

import polars as pl

from taproute.errors import InputError
from taproute.inputs.detect.columns import Column
from taproute.inputs.detect.guesses import (
    LONGEST_SECONDS,
    MOST_CATEGORIES,
    SHORTEST_SECONDS,
    Guesses,
)
from taproute.inputs.trips.times import DAY_SECONDS


def guess_taps(guesses: Guesses, columns: list[Column], station: pl.Series, label: str) -> Column:
    def no(what: str) -> InputError:
        return InputError(
            f"{label}: one column has stations, so a row seems to be a tap, but none {what}. "
            "Name the columns under [data.columns] in a spec of your own; see docs/inputs.md."
        )

    times = [column for column in columns if column.is_time]
    if not times:
        raise no("has times")
    time = max(
        times,
        key=lambda own: (
            own.format.number_format in (None, "compact"),
            not own.hints_at("card"),
            len(own.distinct),
        ),
    )
    repeating = [
        own
        for own in columns
        if own is not time
        and 0 < len(own.distinct) < len(station) - own.text.null_count()
        and not (own.is_time and own.format.number_format is None)
    ]
    if not repeating:
        raise no("has card ids that come up twice")
    card = max(repeating, key=lambda own: len(own.distinct) * (1 + 3 * own.hints_at("card")))
    guesses.name("time", time, "its values are times")
    guesses.name("card", card, "it has many values, and they come up again. It is never copied")

    instant = time.times["day"].cast(pl.Int64).fill_null(0) * DAY_SECONDS + time.times["clock"]
    marks = {
        own.name: own.text
        for own in columns
        if own is not card and 2 <= len(own.distinct) <= MOST_CATEGORIES
    }
    fares = {
        own.name: (own.numbers != 0).cast(pl.String)
        for own in columns
        if own is not card and (own.numbers == 0).any()
    }
    found = [
        (*_turns(card.text, instant, station, text), not is_fare, name)
        for is_fare, group in enumerate((marks, fares))
        for name, text in group.items()
    ]
    found = [own for own in found if own[0] and (own[3] or own[1] == "false")]
    if not found:
        raise no("tells entries from exits")
    most = max(own[0] for own in found)
    count, entry, out, is_mark, name = max(
        found, key=lambda own: (own[0] >= 0.95 * most, own[3], own[0])
    )
    column = next(own for own in columns if own.name == name)
    reason = (
        f"in the sample, {count:,} times a card has one and, soon after and elsewhere, the other"
    )
    if is_mark:
        guesses.name("direction", column, "it tells entries from exits")
        guesses.add("entry", [entry], reason)
        guesses.add("exit", [out], "rows with any other value are left out")
    else:
        guesses.name("fare", column, f"entries have a zero fare and exits another: {reason}")
    return time


def _turns(
    card: pl.Series, instant: pl.Series, station: pl.Series, mark: pl.Series
) -> tuple[int, str, str]:
    """The commonest change of mark between a card's taps that could be a trip, and its count."""
    taps = (
        pl.DataFrame({"card": card, "instant": instant, "station": station, "exit": mark})
        .drop_nulls()
        .sort("card", "instant")
    )
    moved = (pl.col("card") == pl.col("card").shift()) & (
        pl.col("station") != pl.col("station").shift()
    )
    turns = taps.with_columns(entry=pl.col("exit").shift()).filter(
        moved & pl.col("instant").diff().is_between(SHORTEST_SECONDS, LONGEST_SECONDS),
        pl.col("entry") != pl.col("exit"),
    )
    return max(
        turns.group_by("entry", "exit").len().select("len", "entry", "exit").rows(),
        default=(0, "", ""),
    )
