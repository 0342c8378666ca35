"""Guessing which column has which role, by trying whole readings of a sample."""

from difflib import SequenceMatcher

import polars as pl

from taproute.errors import NoStationsError
from taproute.inputs.detect.columns import Column, fraction_true, is_card_name
from taproute.inputs.detect.guesses import MOST_CATEGORIES, Guesses
from taproute.inputs.detect.readings import choose_reading, riding_seconds
from taproute.inputs.detect.tap_rows import tap_readings
from taproute.inputs.detect.trip_rows import trip_readings
from taproute.inputs.trips.source import FILE_COLUMN
from taproute.network.network import Network

_LEAST_STATION_SCORE = 0.9
"""Just under the score of a column that names one station and nothing else."""
_MOST_STATION_COLUMNS = 5
_STATION_ROLES = ("origin", "destination", "station", "exit_station", "journey")


def guess_layout(sample: pl.DataFrame, network: Network, label: str) -> Guesses:
    """The settings of the best reading. If none is good, or two are close, it raises an error."""
    names = network.find.loosely()
    columns = [Column(text.name, text, names, position) for position, text in enumerate(sample)]
    station_columns = [column for column in columns if column.station_score >= _LEAST_STATION_SCORE]
    station_columns.sort(key=lambda column: -column.station_score * (2 + column.names_stations))
    station_columns = station_columns[:_MOST_STATION_COLUMNS]
    if not station_columns and not any(column.journey_ends for column in columns):
        raise NoStationsError(
            f"{label}: no column's values are stations of the network, which has "
            f"{', '.join(map(repr, network.names[:3]))} and so on. {_describe_values(columns)} "
            "Check the network, or list the file's names for its stations in aliases.csv."
        )

    riding = riding_seconds(network)
    readings = list(trip_readings(columns, station_columns, riding))
    has_two_ends = bool(readings)
    # Taps are slow to try, and cannot do better than trips on nearly every row.
    if not any(
        not reading.fault and reading.plausible > 0.9 * len(sample) and reading.correlation > 0.5
        for reading in readings
    ):
        readings += tap_readings(columns, station_columns, riding)
    missing = "It needs each trip's two stations, and two times or a time and a duration."
    if not has_two_ends:
        missing += (
            " With a row per tap, it needs a card, and exits as well as entries: Taproute cannot "
            "work without tap-outs."
        )
    best = choose_reading(readings, network, label, f"{missing} {_describe_values(columns)}")

    guesses = best.guesses
    by_name = {column.name: column for column in columns}
    roles = [role for role in _STATION_ROLES if f"columns.{role}" in guesses.values]
    chosen = [by_name[guesses.values[f"columns.{role}"]] for role in roles]
    ends = chosen[0].journey_ends if roles == ["journey"] else chosen
    are_stations = [column.station.is_not_null() for column in ends]
    on_network = pl.select(pl.any_horizontal(are_stations)).to_series()
    others = [
        column
        for column in columns
        if column.name not in (FILE_COLUMN, *(end.name for end in ends))
    ]
    if best.rows_per_trip == 1:
        _guess_filter(
            guesses, others, pl.select(pl.all_horizontal(are_stations)).to_series(), on_network
        )
    # The rest are judged on rail rows, as a bus has no exit time.
    rail_columns = [Column(column.name, column.text.filter(on_network), names) for column in others]
    _guess_remaining(guesses, rail_columns, best.time)
    return guesses


def _describe_values(columns: list[Column]) -> str:
    """Each column's first value, but never a card's id, nor a long number that might be one."""
    shown = []
    for column in columns:
        values = column.text.drop_nulls()
        if column.name != FILE_COLUMN and len(values):
            is_private = is_card_name(column.name) or (
                len(values[0]) > 6 and values[0].isalnum() and not values[0].isalpha()
            )
            shown.append(column.name if is_private else f"{column.name} ({values[0]!r})")
    return f"Its columns are {', '.join(shown)}."


def _guess_filter(
    guesses: Guesses, columns: list[Column], on_network: pl.Series, touches_network: pl.Series
) -> None:
    """Looks for a column whose values set the network's trips apart from the rest, like a mode.

    If most of the rest have one end on the network, the other may just be spelt otherwise.
    """
    if (~on_network).sum() <= max(2, len(on_network) / 20):
        return
    candidates = []
    for column in columns:
        if not 2 <= len(column.distinct) <= MOST_CATEGORIES:
            continue
        values = column.text.fill_null("")
        kept_values = _values_on_network(values, on_network)
        is_dropped = ~values.is_in(kept_values)
        rightly_dropped = fraction_true(is_dropped.filter(~on_network))
        wrongly_dropped = fraction_true(is_dropped.filter(on_network))
        is_other_mode = fraction_true(touches_network.filter(is_dropped)) < 0.5
        if rightly_dropped > 0.6 and wrongly_dropped < 0.1 and is_other_mode:
            candidates.append((rightly_dropped - wrongly_dropped, column.name, kept_values))
    if candidates:
        _, name, kept_values = max(candidates)
        reason = "other values mostly have no station of the network"
        guesses.add("filter.keep", {name: kept_values}, reason)
        guesses.add("filter.guessed", True, "remove this line if the filter is right")


def _values_on_network(values: pl.Series, on_network: pl.Series) -> list[str]:
    """The values whose rows are on the network nearly as often as the best value's are."""
    rows = pl.DataFrame({"value": values, "on_network": on_network})
    rates = rows.group_by("value").agg(rate=pl.mean("on_network"))
    return rates.filter(pl.col("rate") >= 0.7 * pl.max("rate"))["value"].sort().to_list()


def _guess_remaining(guesses: Guesses, columns: list[Column], time: Column) -> None:
    """Guesses the format of the times, and any dates, weights and cards among unused columns."""
    unused = [column for column in columns if column.name not in guesses.values.values()]
    if time.time_format.number_format:
        reason = f"the times are bare numbers, such as {time.distinct[-1]}"
        guesses.add("time_format", time.time_format.number_format, reason)
    if time.times["day"].is_null().all():
        _guess_dates(guesses, unused, time)

    weights = [column for column in unused if _is_like_weights(column)]
    if weights:
        guesses.add_column("weight", weights[0], "by its name, it counts passengers")

    cards = [column for column in unused if _is_like_cards(column)]
    if cards and "columns.card" not in guesses.values:
        reason = "by its name, it identifies a card. It is never copied"
        guesses.add_column("card", cards[0], reason)


def _guess_dates(guesses: Guesses, columns: list[Column], time: Column) -> None:
    """For times with no dates, looks for columns of dates, or failing that one of weekdays."""

    def goes_with_time(column: Column) -> float:
        likeness = SequenceMatcher(None, column.name, time.name).ratio()
        return likeness + column.hints_at("origin")

    dates = [column for column in columns if column.is_date]
    if dates:
        dates.sort(key=goes_with_time, reverse=True)
        reason = "its values are dates, and the times have none"
        guesses.add_column("date", dates[0], reason)
        if len(dates) > 1 and dates[1].hints_at("destination"):
            guesses.add_column("date_out", dates[1], reason)
        return
    weekdays = [column for column in columns if column.is_weekday]
    if weekdays:
        guesses.add_column("day", weekdays[0], "its values are days of the week")


def _is_like_weights(column: Column) -> bool:
    return column.hints_at("weight") and not column.numbers.has_nulls()


def _is_like_cards(column: Column) -> bool:
    most_categories = min(MOST_CATEGORIES, len(column.text) / 2)
    return column.hints_at("card") and len(column.distinct) > most_categories
