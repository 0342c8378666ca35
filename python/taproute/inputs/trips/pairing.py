"""A card's taps as trips, and its trips as journeys. Cards are known only by a hash."""

import polars as pl

from taproute.inputs.trips.ledger import first_reason
from taproute.inputs.trips.source import OWN, PART
from taproute.inputs.trips.times import DAY_SECONDS
from taproute.network.network import Network
from taproute.tables.values import ROW, cleaned, format_clock

_DOUBLED_SECONDS = 120
_NIGHT_SECONDS = 3 * 3600
"""Undated taps are put in order from this time of day, when few people travel."""


def on_one_time_line(rows: pl.DataFrame) -> pl.DataFrame:
    """With `card` hashed, and an `instant` that orders each card's rows."""
    clock, date = pl.col("clock"), pl.col("date").cast(pl.Int64)
    dated = date * DAY_SECONDS + clock - pl.col("offset").fill_null(0)
    card = cleaned(pl.col("card"))
    key = pl.struct(card, pl.when(date.is_null()).then("day")) if "day" in rows else card
    return rows.with_columns(
        card=pl.when(card.is_not_null()).then(key.hash()),
        instant=dated.fill_null((clock - _NIGHT_SECONDS) % DAY_SECONDS),
    )


def _like_neighbour(step: int, *columns: str) -> pl.Expr:
    return pl.all_horizontal(
        pl.col(name) == pl.col(name).shift(step) for name in columns
    ).fill_null(False)


def pair_taps(taps: pl.DataFrame) -> pl.DataFrame:
    """Each entry that an exit follows at once becomes a trip, which both their rows then describe.

    So a missing or doubled tap spoils only its own trip. The exit's row is marked `partner`.
    """
    instant, entry = pl.col("instant"), pl.col("entry")
    # An exit comes before an entry in the same minute: that is a walk between two trips.
    taps = taps.sort("card", "instant", "entry", PART, ROW)
    again = _like_neighbour(1, "card", "entry", "station") & (instant.diff() <= _DOUBLED_SECONDS)
    # Of doubled taps, the last entry and the first exit are the ones nearest the train.
    taps = taps.with_columns(
        doubled=pl.when(entry).then(again.shift(-1)).otherwise(again).fill_null(False)
    )
    single = taps.filter(~pl.col("doubled"))
    opens = (entry & ~entry.shift(-1) & _like_neighbour(-1, "card")).fill_null(False)
    single = single.with_columns(opens=opens, partner=opens.shift(1, fill_value=False))
    taps = pl.concat([single, taps.filter("doubled").with_columns(opens=False, partner=False)])

    def of_entry(name: str) -> pl.Expr:
        return pl.when(entry).then(name).when("partner").then(pl.col(name).shift(1))

    def of_exit(name: str) -> pl.Expr:
        return pl.when(~entry).then(name).when("opens").then(pl.col(name).shift(-1))

    faults = {
        "missing_value": pl.col("absent") | (of_entry("absent") | of_exit("absent")),
        "doubled_tap": pl.col("doubled"),
        "unpaired_tap": ~pl.col("opens") & ~pl.col("partner"),
    }
    shared = [
        name for name in ("clock", "instant", "date", "day", "group", "weight") if name in taps
    ]
    return taps.select(
        PART,
        ROW,
        "card",
        "partner",
        pl.selectors.starts_with(OWN),
        *(of_entry(name).alias(name) for name in shared),
        origin=of_entry("station").cast(pl.String),
        destination=of_exit("station").cast(pl.String),
        tap_in=format_clock(of_entry("clock")),
        tap_out=format_clock(of_exit("clock")),
        start=of_entry("at"),
        end=of_exit("at"),
        seconds=(of_exit("instant") - of_entry("instant")).round(6),
        reason=first_reason(faults),
    )


def join_walks(rows: pl.DataFrame, network: Network, most_seconds: float) -> pl.DataFrame:
    """Every row of a journey gets the journey's ends and times. All but its first are partners."""
    usable = (
        pl.col("reason").is_null()
        & (pl.col("seconds") > 0)
        & pl.all_horizontal(pl.col("card", "start", "end").is_not_null())
    )
    usable = usable.fill_null(False)
    legs, count = (
        rows.filter(usable).sort("card", "instant", "partner", PART, ROW),
        len(network.stations),
    )
    walks = [link.start * count + link.end for link in network.walk_seconds]
    finish = pl.col("instant") + pl.col("seconds")
    walked = (pl.col("end").shift(1) * count + pl.col("start")).is_in(walks)
    soon = (pl.col("instant") - finish.shift(1)).is_between(0, most_seconds)
    continues = pl.col("partner") | (_like_neighbour(1, "card") & walked & soon).fill_null(False)
    journeys = legs.with_columns(partner=continues, journey=(~continues).cum_sum()).with_columns(
        pl.col("start", "origin", "tap_in", "clock").first().over("journey"),
        pl.col("end", "destination", "tap_out").last().over("journey"),
        seconds=(finish.last() - pl.col("instant").first()).round(6).over("journey"),
    )
    return pl.concat([journeys.drop("journey"), rows.filter(~usable)])
