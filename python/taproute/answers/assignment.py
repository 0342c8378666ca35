"""`assign`: each trip's path probabilities, a chunk of trips at a time."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from taproute.answers.demand import CellValues
from taproute.answers.trip_paths import path_probabilities
from taproute.errors import NoUsableTripsError
from taproute.inputs.detect.columns import is_card_name
from taproute.inputs.trips.reading import TripReader, as_trips, kept_trips
from taproute.inputs.trips.source import OWN, PART, roles
from taproute.model.draw import Draw
from taproute.model.model import Model
from taproute.network.paths.table import describe_paths, path_labels
from taproute.notices import notice
from taproute.tables.sources import column_named
from taproute.tables.values import ROW

_TRIPS_AT_ONCE = 100_000
_ADDED = (
    "file",
    "row",
    "path",
    "route",
    "changes",
    "probability",
    "lower",
    "upper",
    "passengers",
    "rejected",
)


def _columns_kept(reader: TripReader) -> list[str]:
    source = reader.source
    playing = {
        column_named(table, name): role
        for table in source.tables
        for role, name in roles(source.data).items()
    }
    names = dict.fromkeys(name for table in source.tables for name in table.columns)
    cards = {column_named(table, source.data.columns.card or "") for table in source.tables}
    dropped = [
        name for name in names if name in cards or (name not in playing and is_card_name(name))
    ]
    if dropped:
        notice(f"Left out, as they may identify a card: {', '.join(map(repr, dropped))}.")
    return [name for name in names if name not in dropped]


class Assigner:
    def __init__(
        self, model: Model, draws: list[Draw], reader: TripReader, factors: CellValues
    ) -> None:
        self.model, self.draws, self.reader, self.factors = model, draws, reader, factors
        self.ledger, self.trips, self.columns = reader.new_ledger(), 0, _columns_kept(reader)
        self.labels = path_labels(model.paths).with_columns(model.facts.table["changes"])

    def chunks(self) -> Iterator[pl.DataFrame]:
        for rows in self.reader.rows(own_columns=True):
            self.ledger.add(rows)
            # An exit, or a later part of a journey, is in its first row's trip.
            rows = rows.filter(~pl.col("partner") | pl.col("reason").is_not_null()).sort(PART, ROW)
            yield from map(self._assigned, rows.iter_slices(_TRIPS_AT_ONCE))
        if not self.trips:
            raise NoUsableTripsError(
                f"{self.ledger.source}: no usable trips. {self.ledger.describe()}"
            )

    def _paths(self, rows: pl.DataFrame) -> pl.DataFrame:
        """For the rows kept, by their position `at`."""
        kept = kept_trips(rows)
        trips, self.trips = as_trips(kept.clone()), self.trips + len(kept)
        found = path_probabilities(self.model, self.draws, trips)
        trip, path = found["trip"].to_numpy(), found["path"].to_numpy()
        distinct, which = np.unique(path, return_inverse=True)
        passengers = self.factors(trips) * (kept["weight"].to_numpy() if "weight" in kept else 1)
        return self.labels[path].with_columns(
            *found.select("probability", "lower", "upper"),
            at=np.flatnonzero(rows["reason"].is_null())[trip],
            route=pl.Series(describe_paths(self.model.paths, distinct)).gather(which),
            passengers=found["probability"] * passengers[trip],
        )

    def _assigned(self, rows: pl.DataFrame) -> pl.DataFrame:
        nothing = pl.lit(None, pl.String)
        own = {
            f"{name}_given" if name in _ADDED else name: pl.col(OWN + name)
            if OWN + name in rows
            else nothing
            for name in self.columns
        }
        if self.reader.source.data.columns.station or self.reader.source.data.join_seconds:
            own |= {
                f"journey_{name}": pl.col(name)
                for name in ("origin", "destination", "tap_in", "tap_out")
            }
        files = (
            {"file": self.ledger.files.gather(rows[PART])} if len(self.ledger.labels) > 1 else {}
        )
        table = rows.select(**files, row=ROW, **own, rejected=pl.col("reason").cast(pl.String))
        added = {"path": pl.String, "route": pl.String, "changes": pl.Int64}
        added |= dict.fromkeys(["probability", "lower", "upper", "passengers"], pl.Float64)
        found = (
            self._paths(rows)
            if rows["reason"].has_nulls()
            else pl.DataFrame(schema={"at": pl.Int64} | added)
        )
        positions = pl.DataFrame({"at": np.arange(len(rows))}).join(
            found, on="at", how="left", maintain_order="left_right"
        )
        table = table[positions["at"]]
        return table.drop("rejected").hstack([*positions.select(*added), table["rejected"]])
