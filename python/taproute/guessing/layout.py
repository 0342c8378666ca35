"""Which columns play which part. Content decides; names only break ties."""

from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import permutations
from typing import Any

import networkx as nx
import numpy as np
import polars as pl

from taproute.errors import InputError
from taproute.guessing.columns import Column
from taproute.network.network import Network
from taproute.trips.times import DAY_SECONDS, durations

_SHORTEST_SECONDS, _LONGEST_SECONDS = 60, 3 * 3600
_MOST_CATEGORIES = 40


@dataclass
class Guesses:
    """Settings of the `data` section by dotted key, each with the reason for it."""

    values: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)

    def add(self, key: str, value: Any, reason: str) -> None:
        self.values[key], self.reasons[key] = value, reason

    def name(self, role: str, column: Column, reason: str) -> None:
        example = column.text.drop_nulls().head(1).to_list() if role != "card" else []
        self.add(
            f"columns.{role}",
            column.name,
            reason + "".join(f"; such as {own!r}" for own in example),
        )


def _share(holds: pl.Series) -> float:
    return int(holds.fill_null(False).sum()) / max(len(holds), 1)


def guess_layout(sample: pl.DataFrame, network: Network, label: str) -> Guesses:
    columns = [Column(text.name, text, network.find) for text in sample]
    places, guesses = _station_columns(columns, label, network), Guesses()
    on_network = pl.select(
        pl.all_horizontal(place.station.is_not_null() for place in places)
    ).to_series()
    rest = [column for column in columns if column.name not in {place.name for place in places}]
    # Judged on rail rows, as a bus has no exit time.
    others = [Column(column.name, column.text.filter(on_network), network.find) for column in rest]
    stations = [place.station.filter(on_network) for place in places]
    for role, place in zip(
        ["origin", "destination"] if len(places) > 1 else ["station"], places, strict=True
    ):
        guesses.name(
            role, place, f"{_share(place.station.is_not_null()):.0%} of its values are stations"
        )
    for side, key in enumerate(["strip_prefixes", "strip_suffixes"]):
        if affixes := list(
            dict.fromkeys(affix for place in places for affix in place.affixes[side])
        ):
            guesses.add(key, affixes, "many names are stations once this is taken off")
    if len(places) > 1:
        times = _guess_trip_times(guesses, others, _hops(network, *stations), label)
        _guess_filter(guesses, rest, on_network)
    else:
        times = _guess_taps(guesses, others, stations[0], label)
    _guess_labels(guesses, others, times)
    return guesses


def _station_columns(columns: list[Column], label: str, network: Network) -> list[Column]:
    def rank(column: Column) -> float:
        return column.station_score * (
            1 + 0.5 * (column.hints_at("origin") or column.hints_at("destination"))
        )

    best, *others = sorted(columns, key=rank, reverse=True)
    if best.station_score < min(0.9, len(best.distinct)) or not best.distinct:
        raise InputError(
            f"{label}: no column's values are stations of the network, which has "
            f"{', '.join(map(repr, network.stations[:3]))} and so on. "
            "Check the network, or list the file's names for its stations in aliases.csv."
        )
    for other in others:
        # An id and a name for the same station are not two ends of a trip.
        differs = _share((other.station != best.station).drop_nulls()) > 0.5
        if differs and other.station_score >= max(0.9, best.station_score / 3):
            pair = [column for column in columns if column is best or column is other]
            backwards = sum(
                own.hints_at("destination") - own.hints_at("origin") for own in pair[:1]
            ) > sum(own.hints_at("destination") - own.hints_at("origin") for own in pair[1:])
            return pair[::-1] if backwards else pair
    return [best]


def _hops(network: Network, start: pl.Series, end: pl.Series) -> pl.Series:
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


def _guess_trip_times(
    guesses: Guesses, columns: list[Column], hops: pl.Series, label: str
) -> Column:
    times = [column for column in columns if column.is_time]
    scored = []
    for first, second in permutations(times, 2):
        if first.format.number_format == second.format.number_format:
            seconds = durations(first.times, second.times, _LONGEST_SECONDS)
            plausible = _share(seconds.is_between(_SHORTEST_SECONDS, _LONGEST_SECONDS))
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
            + 0.1 * (len(column.distinct) > _MOST_CATEGORIES)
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


def _guess_taps(guesses: Guesses, columns: list[Column], station: pl.Series, label: str) -> Column:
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
        if own is not card and 2 <= len(own.distinct) <= _MOST_CATEGORIES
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
        moved & pl.col("instant").diff().is_between(_SHORTEST_SECONDS, _LONGEST_SECONDS),
        pl.col("entry") != pl.col("exit"),
    )
    return max(
        turns.group_by("entry", "exit").len().select("len", "entry", "exit").rows(),
        default=(0, "", ""),
    )


def _guess_filter(guesses: Guesses, columns: list[Column], on_network: pl.Series) -> None:
    """A column whose values set the network's trips apart from the rest, such as a mode."""
    best: tuple[float, str, list[str]] = 0, "", []
    for column in (own for own in columns if 2 <= len(own.distinct) <= _MOST_CATEGORIES):
        rates = (
            pl.DataFrame({"value": column.text.fill_null(""), "on": on_network})
            .group_by("value")
            .agg(pl.mean("on"))
        )
        kept = rates.filter(pl.col("on") >= 0.7 * pl.max("on"))["value"].sort().to_list()
        is_kept = column.text.fill_null("").is_in(kept)
        spared, lost = _share(~is_kept.filter(~on_network)), _share(~is_kept.filter(on_network))
        if spared > 0.6 and lost < 0.1 and (~on_network).sum() > max(2, len(on_network) / 20):
            best = max(best, (spared - lost, column.name, kept))
    if best[0]:
        guesses.add(
            "filter.keep", {best[1]: best[2]}, "other values mostly have no station of the network"
        )


def _likeness(first: Column, second: Column) -> float:
    return SequenceMatcher(None, first.name, second.name).ratio()


def _guess_labels(guesses: Guesses, columns: list[Column], time: Column) -> None:
    free = [column for column in columns if column.name not in guesses.values.values()]
    if time.format.number_format:
        guesses.add(
            "time_format",
            time.format.number_format,
            f"the times are bare numbers, such as {time.distinct[-1]}",
        )
    if time.times["day"].is_null().all():
        dates = sorted(
            (own for own in free if own.is_date),
            key=lambda own: _likeness(own, time) + own.hints_at("origin"),
            reverse=True,
        )
        for role, column in zip(["date", "date_out"], dates, strict=False):
            if role == "date" or column.hints_at("destination"):
                guesses.name(role, column, "its values are dates, and the times have none")
        for column in [own for own in free if own.is_weekday and not dates][:1]:
            guesses.name("day", column, "its values are days of the week")
    for column in [own for own in free if own.hints_at("weight") and not own.numbers.null_count()][
        :1
    ]:
        guesses.name("weight", column, "by its name, it counts passengers")
    if "columns.card" not in guesses.values:
        for column in [
            own
            for own in free
            if own.hints_at("card") and len(own.distinct) > min(_MOST_CATEGORIES, len(own.text) / 2)
        ][:1]:
            guesses.name("card", column, "by its name, it identifies a card. It is never copied")
