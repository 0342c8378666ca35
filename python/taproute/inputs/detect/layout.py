"""Which columns play which part. Content decides; names only break ties."""

from difflib import SequenceMatcher

import polars as pl

from taproute.errors import InputError
from taproute.inputs.detect.columns import Column
from taproute.inputs.detect.guesses import MOST_CATEGORIES, Guesses, share_of
from taproute.inputs.detect.tap_rows import guess_taps
from taproute.inputs.detect.trip_rows import guess_trip_times, hops_between
from taproute.network.network import Network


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
            role, place, f"{share_of(place.station.is_not_null()):.0%} of its values are stations"
        )
    for side, key in enumerate(["strip_prefixes", "strip_suffixes"]):
        if affixes := list(
            dict.fromkeys(affix for place in places for affix in place.affixes[side])
        ):
            guesses.add(key, affixes, "many names are stations once this is taken off")
    if len(places) > 1:
        times = guess_trip_times(guesses, others, hops_between(network, *stations), label)
        _guess_filter(guesses, rest, on_network)
    else:
        times = guess_taps(guesses, others, stations[0], label)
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
        differs = share_of((other.station != best.station).drop_nulls()) > 0.5
        if differs and other.station_score >= max(0.9, best.station_score / 3):
            pair = [column for column in columns if column is best or column is other]
            backwards = sum(
                own.hints_at("destination") - own.hints_at("origin") for own in pair[:1]
            ) > sum(own.hints_at("destination") - own.hints_at("origin") for own in pair[1:])
            return pair[::-1] if backwards else pair
    return [best]


def _guess_filter(guesses: Guesses, columns: list[Column], on_network: pl.Series) -> None:
    """A column whose values set the network's trips apart from the rest, such as a mode."""
    best: tuple[float, str, list[str]] = 0, "", []
    for column in (own for own in columns if 2 <= len(own.distinct) <= MOST_CATEGORIES):
        rates = (
            pl.DataFrame({"value": column.text.fill_null(""), "on": on_network})
            .group_by("value")
            .agg(pl.mean("on"))
        )
        kept = rates.filter(pl.col("on") >= 0.7 * pl.max("on"))["value"].sort().to_list()
        is_kept = column.text.fill_null("").is_in(kept)
        spared, lost = share_of(~is_kept.filter(~on_network)), share_of(~is_kept.filter(on_network))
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
            if own.hints_at("card") and len(own.distinct) > min(MOST_CATEGORIES, len(own.text) / 2)
        ][:1]:
            guesses.name("card", column, "by its name, it identifies a card. It is never copied")
