"""The ways to read a sample as a row per tap."""

from collections.abc import Iterator
from itertools import permutations, product

import polars as pl

from taproute.arrays import Floats
from taproute.inputs.detect.columns import Column, fraction_true
from taproute.inputs.detect.guesses import (
    LONGEST_SECONDS,
    MOST_CATEGORIES,
    SHORTEST_SECONDS,
    Guesses,
)
from taproute.inputs.detect.readings import Reading, complete_trips
from taproute.inputs.trips.dates import DAY_SECONDS, NIGHT_SECONDS
from taproute.inputs.trips.source import FILE_COLUMN

_MOST_TIMES = 3
_MOST_CARDS = 2
_LEAST_MARK_SHARE = 0.3
"""A further mark must begin or end a trip at least this share as often as the first two do."""

_Marks = tuple[list[str], list[str]]
"""Those of entries, and those of exits."""


def tap_readings(
    columns: list[Column], station_columns: list[Column], riding: Floats
) -> Iterator[Reading]:
    times = [column for column in columns if column.is_time]
    times = sorted(times, key=lambda column: -column.names_a_tap)[:_MOST_TIMES]
    for time, card in product(times, _likely_cards(columns)):
        if time is card:
            continue
        order = _in_card_order(time, card, columns)
        for entering, leaving in _station_choices(station_columns):
            used = {time.name, entering.name, leaving.name}
            if len(used | {card.name}) <= len(used) or time.name in (entering.name, leaving.name):
                continue
            station = leaving.station.fill_null(entering.station)
            taps = order.with_columns(station=station.gather(order["row"]))
            for column in columns:
                if column.name in used or column is card:
                    continue
                for guesses, trips in _directions(taps, column, entering, leaving):
                    # In one card's history, nearly every tap has its partner.
                    is_one_card = card.name == FILE_COLUMN
                    if is_one_card and 2 * len(trips) < 0.9 * station.count():
                        continue
                    guesses.add_column("time", time, "its values are times")
                    guesses.add_column("card", card, "its values come up again. It is never copied")
                    evidence = time.names_a_tap + card.hints_at("card") + entering.names_stations
                    evidence += (
                        ("columns.direction" in guesses.values)
                        * (1 + column.hints_at("direction"))
                        / 2
                    )
                    # Chance pairs of taps are few beside the rows, and have no pattern.
                    is_sparse = 4 * len(trips) < station.count()
                    yield Reading(
                        guesses, time, trips, riding, evidence, 2, is_sparse or is_one_card
                    )


def _likely_cards(columns: list[Column]) -> list[Column]:
    """Those with the most values that come up again. One card's history has only its file."""

    def could_be_cards(column: Column) -> bool:
        repeats = 0 < len(column.distinct) < column.text.count()
        is_written_time = column.is_time and column.time_format.number_format is None
        return repeats and not (is_written_time or column.is_date or column.name == FILE_COLUMN)

    def rank(column: Column) -> float:
        rows_that_repeat = int(column.text.drop_nulls().is_duplicated().sum())
        return min(len(column.distinct), rows_that_repeat) * (4 if column.hints_at("card") else 1)

    cards = sorted(filter(could_be_cards, columns), key=rank, reverse=True)[:_MOST_CARDS]
    if any(card.hints_at("card") for card in cards):
        return [card for card in cards if card.hints_at("card") or card is cards[0]]
    return [*cards, *(column for column in columns if column.name == FILE_COLUMN)]


def _station_choices(station_columns: list[Column]) -> Iterator[tuple[Column, Column]]:
    """The columns that have the stations of entries and of exits. Usually one has both."""
    for column in station_columns:
        yield column, column
    for entering, leaving in permutations(station_columns, 2):
        if 0.2 < fraction_true(leaving.text.is_null()) < 0.8:
            yield entering, leaving


def _in_card_order(time: Column, card: Column, columns: list[Column]) -> pl.DataFrame:
    """Each tap's `row`, `card`, `clock` and `instant`."""
    day = time.times["day"]
    dates = [column for column in columns if column.is_date]
    if day.is_null().all() and dates:
        day = dates[0].time_format.dates(dates[0].text)
    clock = time.times["clock"]
    dated = day.cast(pl.Int64) * DAY_SECONDS + clock
    instant = dated.fill_null((clock - NIGHT_SECONDS) % DAY_SECONDS)
    taps = pl.DataFrame({"card": card.text, "clock": clock, "instant": instant}).with_row_index(
        "row"
    )
    return taps.drop_nulls().sort("card", "instant", maintain_order=True)


def _directions(
    taps: pl.DataFrame, column: Column, entering: Column, leaving: Column
) -> Iterator[tuple[Guesses, pl.DataFrame]]:
    """The ways in which a column might tell entries from exits, and the trips that each finds."""

    def with_stations() -> Guesses:
        guesses = Guesses()
        guesses.add_stations("station", entering)
        if leaving is not entering:
            guesses.add_stations("exit_station", leaving)
        return guesses

    def suits_columns(trips: pl.DataFrame) -> bool:
        has_exit_station = leaving.text.gather(trips["row"]).is_not_null()
        return leaving is entering or fraction_true(has_exit_station) > 0.9

    if 2 <= len(column.distinct) <= MOST_CATEGORIES:
        marks = column.text.gather(taps["row"])
        entry, exit_marks = _find_marks(taps, marks)
        is_tap = marks.is_in([*entry, *exit_marks])
        trips = _pair(taps.filter(is_tap), marks.filter(is_tap).is_in(entry))
        if len(trips) and suits_columns(trips) and not _are_fares(column, entry, exit_marks):
            guesses = with_stations()
            guesses.add_column("direction", column, "it tells entries from exits")
            guesses.add(
                "entry", entry, f"{len(trips):,} times, a card has one of these and then an exit"
            )
            guesses.add("exit", exit_marks, "rows with any other value are left out")
            yield guesses, trips.drop("row")
    if (column.amounts == 0).any():
        fare = column.amounts.gather(taps["row"])
        trips = _pair(taps.filter(fare.is_not_null()), fare.drop_nulls() == 0)
        if len(trips) and suits_columns(trips):
            guesses = with_stations()
            guesses.add_column("fare", column, "entries have a zero fare, and exits another")
            yield guesses, trips.drop("row")


def _are_fares(column: Column, entry: list[str], exit_marks: list[str]) -> bool:
    """Fares must not be listed as marks, as later rows may have others."""
    if len(entry) != 1 or column.amounts.filter(column.text == entry[0]).to_list()[0] != 0:
        return False
    return len(exit_marks) > 1 or column.hints_at("fare") or not entry[0].isdecimal()


def _find_marks(taps: pl.DataFrame, marks: pl.Series) -> _Marks:
    """From how often one mark follows another on a card, soon after and at another station."""
    taps = taps.with_columns(after=marks).drop_nulls(["after", "station"])
    taps = taps.with_columns(before=pl.col("after").shift())
    is_same_card = pl.col("card") == pl.col("card").shift()
    has_moved = pl.col("station") != pl.col("station").shift()
    is_soon = pl.col("instant").diff().is_between(SHORTEST_SECONDS, LONGEST_SECONDS)
    changes = taps.filter(is_same_card & has_moved & is_soon, pl.col("before") != pl.col("after"))
    counts = sorted(
        changes.group_by("before", "after").len().select("len", "before", "after").rows()
    )
    if not counts:
        return [], []
    rows = dict(taps.group_by("after").len().rows())
    count, before, after = counts.pop()
    entry, exit_marks = [before], [after]
    usual_share = count / min(rows[before], rows[after])
    for count, before, after in reversed(counts):
        is_common = count / min(rows[before], rows[after]) >= _LEAST_MARK_SHARE * usual_share
        if is_common and before not in exit_marks and after not in entry:
            entry.append(before)
            exit_marks.append(after)
    return sorted(set(entry)), sorted(set(exit_marks))


def _pair(taps: pl.DataFrame, is_entry: pl.Series) -> pl.DataFrame:
    """A trip for each entry that an exit follows at once, with the exit's `row`."""
    taps = taps.with_columns(entry=is_entry)
    pairs = taps.select(
        "row",
        start=pl.col("station").shift(),
        end="station",
        clock=pl.col("clock").shift(),
        seconds=pl.col("instant").diff(),
    ).filter(taps["entry"].shift() & ~taps["entry"] & (taps["card"] == taps["card"].shift()))
    pairs = pairs.drop_nulls().filter(pl.col("start") != pl.col("end"))
    return complete_trips(*pairs.drop("row")).with_columns(pairs["row"])
