"""From a source to judged rows, a chunk at a time, and from those to trips."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
import polars as pl

from taproute import limits
from taproute.concurrency import CHUNK_THREADS, map_in_order
from taproute.errors import InputError, NoUsableTripsError
from taproute.inputs.trips.formats import duration_unit, time_format
from taproute.inputs.trips.ledger import Ledger, first_reason
from taproute.inputs.trips.pairing import join_walks, on_one_time_line, pair_taps
from taproute.inputs.trips.parsing import Parser
from taproute.inputs.trips.source import FILTERED, OWN, PART, Source, source_name
from taproute.inputs.trips.trips import Trips
from taproute.network.paths.path_set import PathSet
from taproute.notices import notice
from taproute.spec.data import Data
from taproute.spec.sections import Time
from taproute.tables.values import OVERFLOW, ROW

Rejected = Callable[[pl.DataFrame], object]
"""Is given the rejected rows, a chunk at a time."""

_CARD_BUCKETS = 32
_OF_A_TAP = [
    PART,
    ROW,
    "card",
    "instant",
    "entry",
    "station",
    "at",
    "absent",
    "clock",
    "date",
    "day",
    "group",
    "weight",
]


@dataclass(frozen=True)
class TripReader:
    data: Data
    time: Time
    paths: PathSet
    groups: Sequence[str] = ()
    """If given, the only passenger groups allowed."""
    otherwise: Data | None = None
    """How to read tables that lack the columns of `data`."""

    @cached_property
    def source(self) -> Source:
        return Source.open(self.data, self.paths.network.find, self.otherwise)

    def new_ledger(self) -> Ledger:
        labels = [table.label for table in self.source.tables]
        return Ledger(source_name(self.data.trips), labels, self.paths.network.find)

    def rows(self, own_columns: bool = False) -> Iterator[pl.DataFrame]:
        """Every row, with its `reason` if rejected. A kept row is a trip, or a `partner`."""
        data, chunks = self.source.data, self.source.chunks(own_columns=own_columns)
        if (first := next((chunk for chunk in chunks if len(chunk)), None)) is None:
            return
        stations = self.paths.network.find.stripping(data.strip_prefixes, data.strip_suffixes)
        formats = time_format(self.source, first), duration_unit(self.source, first)
        parser = Parser(data, stations, *formats, 60 * self.time.start_minutes.start)
        chunks = chain([first], chunks)
        del first
        if data.columns.station:
            rows = self._paired(map_in_order(parser.taps, chunks, CHUNK_THREADS))
        else:
            parsed = map_in_order(parser.trips, chunks, CHUNK_THREADS)
            rows = (own.with_columns(partner=False) for own in parsed)
            if data.join_seconds and not data.columns.card:
                raise InputError(
                    f"{source_name(data.trips)}: data.join_seconds needs cards. "
                    "Name data.columns.card."
                )
            if data.join_seconds:
                spent = pl.selectors.starts_with(FILTERED) | pl.selectors.by_name(OVERFLOW)
                rows = map(
                    self._joined, _by_card(on_one_time_line(own).drop(spent) for own in rows)
                )
        yield from map(self._judged, rows)

    def _joined(self, rows: pl.DataFrame) -> pl.DataFrame:
        seconds = self.source.data.join_seconds
        return join_walks(rows, self.paths.network, seconds) if seconds else rows

    def _paired(self, chunks: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        buckets: dict[int, list[pl.DataFrame]] = defaultdict(list)
        nothing = pl.lit(None, pl.String)
        for chunk in chunks:
            faulty = chunk.drop_nulls("reason").with_columns(
                origin="station", destination=nothing, tap_in="time", tap_out=nothing
            )
            yield faulty.with_columns(
                start="at", end="at", seconds=pl.lit(None, pl.Float64), partner=False
            )
            taps = on_one_time_line(chunk.filter(pl.col("reason").is_null()))
            _sort_into(
                buckets,
                taps.select(
                    *(name for name in _OF_A_TAP if name in taps), pl.selectors.starts_with(OWN)
                ).cast({"station": pl.Categorical}),
            )
        for key in sorted(buckets):
            yield self._joined(pair_taps(pl.concat(buckets.pop(key), how="diagonal")))

    def _judged(self, rows: pl.DataFrame) -> pl.DataFrame:
        pairs = self.paths.pair(*(rows[name].fill_null(0).to_numpy() for name in ("start", "end")))
        applies = {
            "unknown_station": pl.any_horizontal(pl.col("start", "end").is_null()),
            "same_station": pl.col("start") == pl.col("end"),
            "non_positive_duration": pl.col("seconds") <= 0,
            "too_long": pl.col("seconds") > self.data.max_seconds,
            "outside_time_window": pl.col("clock") >= 60 * self.time.start_minutes.stop,
            "no_path": pl.lit(pl.Series(self.paths.pair_counts[pairs] == 0)),
        }
        if self.groups and "group" in rows:
            applies["unknown_group"] = ~pl.col("group").is_in(self.groups)
        return rows.with_columns(reason=pl.col("reason").fill_null(first_reason(applies)))

    def kept(
        self, ledger: Ledger, chunks: Iterator[pl.DataFrame], rejected: Rejected = lambda _: None
    ) -> Iterator[pl.DataFrame]:
        """From chunks of `rows`, a row for each passenger."""
        passengers, any_kept = 0.0, False
        for rows in chunks:
            rejected(ledger.add(rows))
            own = kept_trips(rows)
            if "weight" in own:
                own, passengers = _one_row_each(own, passengers, ledger.source)
            if len(own):
                any_kept = True
                yield own
        if not any_kept:
            raise NoUsableTripsError(f"{ledger.source}: no usable trips. {ledger.describe()}")

    def read(self, rejected: Rejected = lambda _: None) -> tuple[Trips, Ledger]:
        ledger = self.new_ledger()
        return _gathered(list(self.kept(ledger, self.rows(), rejected))), ledger


def _sort_into(buckets: dict[int, list[pl.DataFrame]], rows: pl.DataFrame) -> None:
    """All of a card's rows meet in one bucket, so only a bucket at a time need be sorted."""
    for (key,), own in rows.group_by(bucket=pl.col("card").fill_null(0) % _CARD_BUCKETS):
        buckets[key].append(own)


def _by_card(chunks: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    buckets: dict[int, list[pl.DataFrame]] = defaultdict(list)
    for chunk in chunks:
        _sort_into(buckets, chunk)
    for key in sorted(buckets):
        yield pl.concat(buckets.pop(key), how="diagonal")


def kept_trips(rows: pl.DataFrame) -> pl.DataFrame:
    """Just what a trip needs, as compactly as may be."""
    day = (
        pl.col("day").cast(pl.Categorical)
        if "day" in rows
        else pl.col("date").cast(pl.Date).alias("day")
    )
    optional = [
        pl.col(name).cast(kind)
        for name, kind in (("group", pl.Categorical), ("weight", pl.Float64))
        if name in rows
    ]
    # Rows that went through buckets are put back in the file's order, which no hash decides.
    order = [PART, ROW] if "instant" in rows else []
    kept = rows.lazy().filter(pl.col("reason").is_null() & ~pl.col("partner"))
    return kept.select(
        pl.col("start", "end").cast(pl.Int16), "clock", "seconds", day, *optional, *order
    ).collect()


def as_trips(kept: pl.DataFrame) -> Trips:
    return _gathered([kept.drop(PART, ROW, strict=False)])


def _one_row_each(kept: pl.DataFrame, before: float, source: str) -> tuple[pl.DataFrame, float]:
    """Repeats each row for its passengers. Fractions carry over, so the total stays right."""
    weights = kept["weight"].to_numpy()
    if (weights % 1).any():
        notice(
            f"{source}: some weights are not whole numbers. "
            "They were rounded up or down, keeping their total."
        )
    running = before + np.cumsum(np.r_[0, weights])
    if running[-1] > limits.TRIPS:
        raise InputError(
            f"{source}: its weights add up to over {limits.TRIPS:,} trips. "
            "Check data.columns.weight."
        )
    counts = np.diff(np.floor(running + 0.5)).astype(np.int64)
    return kept.drop("weight")[np.repeat(np.arange(len(kept)), counts)], float(running[-1])


def _gathered(kept: list[pl.DataFrame]) -> Trips:
    whole = pl.concat(kept, rechunk=False)
    kept.clear()
    whole = whole.sort(PART, ROW) if ROW in whole else whole
    # A column at a time, so that only one is ever held twice.
    start, end, clock, seconds = (
        whole.drop_in_place(name).to_numpy() for name in ("start", "end", "clock", "seconds")
    )
    day = whole["day"]
    return Trips(
        start,
        end,
        clock,
        seconds,
        None if day.null_count() == len(day) else day,
        whole.get_column("group", default=None),
    )
