"""What each column of a sample looks like."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from taproute.inputs.trips.dates import order_shown_by
from taproute.inputs.trips.formats import date_texts
from taproute.inputs.trips.parsing import find_stations
from taproute.inputs.trips.times import TimeFormat, guess_number_format
from taproute.spec.data import WEEKDAYS
from taproute.tables.names import Names
from taproute.tables.values import column_key, numbers

_HINTS = {
    "origin": "orig|from|start|ent(ry|r|st|er)|board|^o$|^in|in$|source|ingreso|von|abfahrt|depart"
    "|进|進|入|起|승차",
    "destination": "dest|^to|end|exit|^ex|alight|^d$|out|salida|sortie|nach|ziel|arriv|ankunft"
    "|出|终|終|하차",
    "duration": "dur|elapsed|travel|journey|minutes|mins|seconds|secs|dauer|tiempo|时长|耗时|時間",
    "card": "card|token|serial|^pan|user|customer|passengerid|riderid|mediaid|tarjeta|carte|karte"
    "|cart[aã]o|卡|카드",
    "weight": "^(n|num|numberof|noof)?(passengers|riders|pax|trips|journeys|count|weight|viajeros"
    "|pasajeros|anzahl|人数|人數|人次)(count)?$|passengercount",
    "fare": "fare|price|amount|money|value|tarif|preis|prix|importe|金额|金額",
}
_MOST_DISTINCT_TO_MATCH, _AFFIX_TRIES = 20_000, 3


def is_card_name(name: str) -> bool:
    return re.search(_HINTS["card"], column_key(name)) is not None and not re.search(
        "type|class|kind|类型", column_key(name)
    )


@dataclass(frozen=True)
class Column:
    name: str
    text: pl.Series
    stations: Names

    def hints_at(self, role: str) -> bool:
        return re.search(_HINTS[role], column_key(self.name)) is not None

    @cached_property
    def distinct(self) -> list[str]:
        return self.text.drop_nulls().unique().sort().to_list()

    @cached_property
    def numbers(self) -> pl.Series:
        return self.text.to_frame("text").select(numbers(pl.col("text"))).to_series()

    @cached_property
    def affixes(self) -> tuple[list[str], list[str]]:
        """Prefixes and suffixes whose removal turns several unknown names into stations."""
        found: tuple[list[str], list[str]] = [], []
        unknown = [
            name
            for name in self.distinct[:_MOST_DISTINCT_TO_MATCH]
            if not self.stations.knows(name)
        ]
        if len(unknown) > 10 * len(self.stations.exact) + 500:
            return found
        for _ in range(_AFFIX_TRIES):
            cuts = Counter(
                (side, affix)
                for name in unknown
                for at in range(1, len(name))
                for side, affix, rest in ((0, name[:at], name[at:]), (1, name[at:], name[:at]))
                # Cutting digits off a number would make stations of anything.
                if not (name[at - 1].isdigit() and name[at].isdigit())
                and affix == affix.strip()
                and not name[0].isdigit() * (side == 0)
                and self.stations.knows(rest)
            )
            for (side, affix), count in cuts.most_common(1):
                if count >= max(2, len(self.distinct) / 10):
                    found[side].append(affix)
            unknown = [name for name in unknown if not self.stations.stripping(*found).knows(name)]
        return found

    @cached_property
    def station(self) -> pl.Series:
        """Each row's, or null."""
        if len(self.distinct) > _MOST_DISTINCT_TO_MATCH:
            return pl.repeat(None, len(self.text), dtype=pl.Int32, eager=True)
        return find_stations(self.text, self.stations.stripping(*self.affixes))["station"]

    @cached_property
    def station_score(self) -> float:
        """The stations that it names, marked down by the share of its other values."""
        known = self.text.filter(self.station.is_not_null()).n_unique()
        rows = 1 - self.station.null_count() / len(self.text)
        return (
            self.station.drop_nulls().n_unique()
            * max(known / max(len(self.distinct), 1), rows) ** 2
            * (rows > 0.02)
        )

    @cached_property
    def format(self) -> TimeFormat:
        order, _ = order_shown_by(date_texts(pl.DataFrame({"time": self.text})))
        return TimeFormat(guess_number_format(self.text), order == "month_first")

    @cached_property
    def times(self) -> pl.DataFrame:
        return self.format.localised(self.format.times(self.text))

    @cached_property
    def is_time(self) -> bool:
        clock = self.times["clock"].drop_nulls()
        enough = len(clock) > 0.8 * (len(self.text) - self.text.null_count())
        return enough and clock.n_unique() >= min(3, len(self.text)) and not self.is_date

    @cached_property
    def is_date(self) -> bool:
        """With no time of day, or always the same one."""
        some = self.text.drop_nulls().head(2000)
        if some.is_empty() or TimeFormat(month_first=self.format.month_first).dates(
            some
        ).null_count() > 0.05 * len(some):
            return False
        has_times = some.str.extract(r"(\d\d?:\d\d.*)").drop_nulls()
        serials = some.str.contains(r"^\d{5}$").all()
        return (has_times.is_empty() or has_times.str.contains("^0?0:00").all()) and not (
            serials and float(max(self.distinct)[:5]) - float(min(self.distinct)[:5]) > 800
        )

    @cached_property
    def is_weekday(self) -> bool:
        return bool(self.distinct) and all(
            name[:3].title() in WEEKDAYS and name.isalpha() for name in self.distinct[:20]
        )
