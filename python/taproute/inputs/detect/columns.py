"""What each column of a sample looks like."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from taproute.inputs.trips.dates import order_shown_by
from taproute.inputs.trips.formats import year_last_dates
from taproute.inputs.trips.number_times import guess_number_format
from taproute.inputs.trips.parsing import find_stations
from taproute.inputs.trips.times import TimeFormat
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
"""For each role, a pattern of the column names that suggest it."""
_MOST_DISTINCT_TO_MATCH = 20_000
"""A column with more distinct values than this is not one of stations."""
_MOST_AFFIXES = 3


def is_card_name(name: str) -> bool:
    """Whether a column's name suggests cards' ids, rather than types of card."""
    key = column_key(name)
    return bool(re.search(_HINTS["card"], key)) and not re.search("type|class|kind|类型", key)


@dataclass(frozen=True)
class Affixes:
    """What an export adds to the names of stations, such as the suffix "Station"."""

    prefixes: list[str] = field(default_factory=list)
    suffixes: list[str] = field(default_factory=list)


def _possible_affixes(name: str, stations: Names) -> Iterator[tuple[str, bool]]:
    """Yields each affix that leaves a station's name if taken off, and whether it is a prefix."""
    for cut in range(1, len(name)):
        # Cutting digits off a number would make stations of anything.
        if name[cut - 1].isdigit() and name[cut].isdigit():
            continue
        head = name[:cut]
        tail = name[cut:]
        if head == head.strip() and not head[0].isdigit() and stations.knows(tail):
            yield head, True
        if tail == tail.strip() and stations.knows(head):
            yield tail, False


@dataclass(frozen=True)
class Column:
    """A sample of one column, as trimmed text, and all the ways in which it might be read."""

    name: str
    text: pl.Series
    stations: Names

    def hints_at(self, role: str) -> bool:
        """Whether the column's name suggests this role."""
        return re.search(_HINTS[role], column_key(self.name)) is not None

    @cached_property
    def distinct(self) -> list[str]:
        return self.text.drop_nulls().unique().sort().to_list()

    @cached_property
    def numbers(self) -> pl.Series:
        """Each row's number, or null."""
        return self.text.to_frame("text").select(numbers(pl.col("text"))).to_series()

    @cached_property
    def affixes(self) -> Affixes:
        """Prefixes and suffixes whose removal turns several unknown names into stations."""
        affixes = Affixes()
        names = self.distinct[:_MOST_DISTINCT_TO_MATCH]
        unknown = [name for name in names if not self.stations.knows(name)]
        if len(unknown) > 10 * len(self.stations.exact) + 500:  # Far too many to be stations.
            return affixes
        for _ in range(_MOST_AFFIXES):
            counts: Counter[tuple[str, bool]] = Counter()
            for name in unknown:
                counts.update(_possible_affixes(name, self.stations))
            if not counts:
                break
            (affix, is_prefix), count = counts.most_common(1)[0]
            if count < max(2, len(self.distinct) / 10):
                break
            if is_prefix:
                affixes.prefixes.append(affix)
            else:
                affixes.suffixes.append(affix)
            stations = self.stations.stripping(affixes.prefixes, affixes.suffixes)
            unknown = [name for name in unknown if not stations.knows(name)]
        return affixes

    @cached_property
    def station(self) -> pl.Series:
        """The index of each row's station, or null."""
        if len(self.distinct) > _MOST_DISTINCT_TO_MATCH:
            return pl.repeat(None, len(self.text), dtype=pl.Int32, eager=True)
        stations = self.stations.stripping(self.affixes.prefixes, self.affixes.suffixes)
        return find_stations(self.text, stations)["station"]

    @cached_property
    def station_score(self) -> float:
        """The number of stations that it names, marked down if it holds much else."""
        fraction_of_rows = 1 - self.station.null_count() / len(self.text)
        if fraction_of_rows <= 0.02:
            return 0
        known_names = self.text.filter(self.station.is_not_null()).n_unique()
        fraction_of_names = known_names / len(self.distinct)
        stations_named = self.station.drop_nulls().n_unique()
        return stations_named * max(fraction_of_names, fraction_of_rows) ** 2

    @cached_property
    def time_format(self) -> TimeFormat:
        """The format that its values have, if they are times."""
        order, _ = order_shown_by(year_last_dates(pl.DataFrame({"time": self.text})))
        return TimeFormat(guess_number_format(self.text), month_first=order == "month_first")

    @cached_property
    def times(self) -> pl.DataFrame:
        """Each row's parsed time, which is null where it has none."""
        return self.time_format.localised(self.time_format.times(self.text))

    @cached_property
    def is_time(self) -> bool:
        """Whether most of its values are times of day, and they vary."""
        clock = self.times["clock"].drop_nulls()
        mostly_times = len(clock) > 0.8 * self.text.count()
        varies = clock.n_unique() >= min(3, len(self.text))
        return mostly_times and varies and not self.is_date

    @cached_property
    def is_date(self) -> bool:
        """Whether its values are dates, with no time of day but midnight."""
        sample = self.text.drop_nulls().head(2000)
        if sample.is_empty() or self.time_format.dates(sample).null_count() > 0.05 * len(sample):
            return False
        times = sample.str.extract(r"(\d\d?:\d\d.*)").drop_nulls()
        if not times.str.contains("^0?0:00").all():
            return False
        if sample.str.contains(r"^\d{5}$").all():
            # Any five digits pass for an Excel date, but an export's dates lie close together.
            span_days = float(max(self.distinct)[:5]) - float(min(self.distinct)[:5])
            return span_days <= 800
        return True

    @cached_property
    def is_weekday(self) -> bool:
        """Whether its values are the names of days of the week."""
        names = self.distinct[:20]
        if not names:
            return False
        return all(name[:3].title() in WEEKDAYS and name.isalpha() for name in names)
