"""Guessing which column has which role. Content decides; names only break ties."""

from difflib import SequenceMatcher

import polars as pl

from taproute.errors import InputError
from taproute.inputs.detect.columns import Column
from taproute.inputs.detect.guesses import MOST_CATEGORIES, Guesses, fraction_true
from taproute.inputs.detect.tap_rows import guess_taps
from taproute.inputs.detect.trip_rows import guess_trip_times, hops_between
from taproute.network.network import Network

_LEAST_STATION_SCORE = 0.9
"""Just under the score of a column that names one station and nothing else."""


def guess_layout(sample: pl.DataFrame, network: Network, label: str) -> Guesses:
    """Guesses a table's settings. Two columns of stations mean a row per trip, and one per tap."""
    guesses = Guesses()
    columns = [Column(text.name, text, network.find) for text in sample]
    station_columns = _find_station_columns(columns, label, network)
    _add_station_columns(guesses, station_columns)

    station_names = {column.name for column in station_columns}
    others = [column for column in columns if column.name not in station_names]
    # The others are judged on rail rows, as a bus has no exit time.
    are_stations = [column.station.is_not_null() for column in station_columns]
    on_network = pl.select(pl.all_horizontal(are_stations)).to_series()
    rail_columns = [
        Column(column.name, column.text.filter(on_network), network.find) for column in others
    ]
    stations = [column.station.filter(on_network) for column in station_columns]

    if len(station_columns) == 2:
        time = guess_trip_times(guesses, rail_columns, hops_between(network, *stations), label)
        _guess_filter(guesses, others, on_network)
    else:
        time = guess_taps(guesses, rail_columns, stations[0], label)
    _guess_remaining(guesses, rail_columns, time)
    return guesses


def _find_station_columns(columns: list[Column], label: str, network: Network) -> list[Column]:
    """The origin's and the destination's columns, or else the one column of stations."""

    def rank(column: Column) -> float:
        if column.hints_at("origin") or column.hints_at("destination"):
            return 1.5 * column.station_score
        return column.station_score

    best, *others = sorted(columns, key=rank, reverse=True)
    if not best.distinct or best.station_score < _LEAST_STATION_SCORE:
        raise InputError(
            f"{label}: no column's values are stations of the network, which has "
            f"{', '.join(map(repr, network.stations[:3]))} and so on. "
            "Check the network, or list the file's names for its stations in aliases.csv."
        )
    for other in others:
        # An id and a name for the same station are not two ends of a trip.
        differs = fraction_true((other.station != best.station).drop_nulls()) > 0.5
        if differs and other.station_score >= max(_LEAST_STATION_SCORE, best.station_score / 3):
            left, right = [column for column in columns if column is best or column is other]
            if _destination_hint(left) > _destination_hint(right):
                return [right, left]
            return [left, right]
    return [best]


def _destination_hint(column: Column) -> int:
    """1 if the column's name suggests a destination, -1 if an origin, and 0 if both or neither."""
    return column.hints_at("destination") - column.hints_at("origin")


def _add_station_columns(guesses: Guesses, columns: list[Column]) -> None:
    """Gives the columns of stations their roles, and says what to strip from their names."""
    roles = ["origin", "destination"] if len(columns) == 2 else ["station"]
    prefixes = []
    suffixes = []
    for role, column in zip(roles, columns, strict=True):
        known = fraction_true(column.station.is_not_null())
        guesses.add_column(role, column, f"{known:.0%} of its values are stations")
        prefixes += column.affixes.prefixes
        suffixes += column.affixes.suffixes
    reason = "many names are stations once this is taken off"
    if prefixes:
        guesses.add("strip_prefixes", list(dict.fromkeys(prefixes)), reason)
    if suffixes:
        guesses.add("strip_suffixes", list(dict.fromkeys(suffixes)), reason)


def _guess_filter(guesses: Guesses, columns: list[Column], on_network: pl.Series) -> None:
    """Looks for a column whose values set the network's trips apart from the rest, like a mode."""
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
        if rightly_dropped > 0.6 and wrongly_dropped < 0.1:
            candidates.append((rightly_dropped - wrongly_dropped, column.name, kept_values))
    if candidates:
        _, name, kept_values = max(candidates)
        reason = "other values mostly have no station of the network"
        guesses.add("filter.keep", {name: kept_values}, reason)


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
