"""From a spec to a model and trips, and the copy of them that an output folder keeps."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from taproute.arrays import Bools
from taproute.fitting.machine import estimate_memory
from taproute.inputs.trips.holdout import hold_out
from taproute.inputs.trips.ledger import ASKED_FOR, Ledger, describe_rows
from taproute.inputs.trips.reading import Rejected, TripReader
from taproute.inputs.trips.times import rounding_step
from taproute.inputs.trips.trips import Trips
from taproute.model.build import build_model
from taproute.model.differences import missing_derivatives
from taproute.model.model import Model
from taproute.network.paths.path_set import PathSet, generate_paths
from taproute.network.paths.table import read_paths
from taproute.network.sources import read_network, subnetworks_warning
from taproute.notices import gathering
from taproute.run.folder import HELD_OUT, TRIPS
from taproute.run.saving import save_model
from taproute.spec.data import reading_settings
from taproute.spec.spec import Spec, reading_notices, spec_error
from taproute.tables.encodings import stated_encoding
from taproute.tables.writing import as_parquet

_WORRYING_REJECTED_SHARE = 0.2
_TRIPS_AT_ONCE, _MOST_GROUPS = 1_000_000, 32


def load_paths(spec: Spec) -> PathSet:
    with stated_encoding(spec.data.encoding):
        network = read_network(spec.data.network, spec.data.gtfs, spec.time)
        if spec.data.paths:
            return read_paths(spec.data.paths, network, spec.paths.pool_parallel_lines)
    return generate_paths(network, spec.paths)


def load_model(spec: Spec) -> Model:
    return build_model(spec, load_paths(spec))


def _settled_by(trips: Trips, spec: Spec) -> Spec:
    """With the settings that are left to the trips filled in."""
    if spec.travel_time.rounding_seconds == "auto":
        law = spec.travel_time.model_copy(update={"rounding_seconds": rounding_step(trips.seconds)})
        spec = spec.model_copy(update={"travel_time": law})
    if (groups := getattr(spec.coefficients, "groups", None)) is not None:
        if trips.group is None:
            raise spec_error(
                spec, "data.columns.group", "missing. Name the column of passenger groups."
            )
        groups = groups or tuple(sorted(trips.group.unique().cast(pl.String)))
        if len(groups) > _MOST_GROUPS:
            raise spec_error(
                spec,
                "data.columns.group",
                f"it has {len(groups):,} values, over the limit of {_MOST_GROUPS}. Merge some.",
            )
        spec = spec.model_copy(
            update={"coefficients": spec.coefficients.model_copy(update={"groups": groups})}
        )
    return spec


@dataclass(frozen=True)
class Inputs:
    model: Model
    trips: Trips
    """Every trip kept, held out or not."""
    ledger: Ledger
    held_out: Bools
    notices: list[str]

    @classmethod
    def load(
        cls,
        spec: Spec,
        rejected: Rejected = lambda _: None,
        paths: PathSet | None = None,
    ) -> "Inputs":
        if spec.data.trips is None:
            raise spec_error(spec, "data.trips", "missing. Name the file of trips.")
        with gathering() as notices, stated_encoding(spec.data.encoding):
            paths = paths or load_paths(spec)
            groups = getattr(spec.coefficients, "groups", ())
            trips, ledger = TripReader(spec.data, spec.time, paths, groups).read(rejected)
            return cls.of(spec, paths, trips, ledger, notices)

    @classmethod
    def of(
        cls, spec: Spec, paths: PathSet, trips: Trips, ledger: Ledger, notices: list[str]
    ) -> "Inputs":
        model = build_model(_settled_by(trips, spec), paths)
        return cls(model, trips, ledger, hold_out(spec, trips, paths), notices)

    @property
    def fitted(self) -> Trips:
        return self.trips.subset(~self.held_out) if self.held_out.any() else self.trips

    def _tables(self, trips: Trips) -> Iterator[pl.DataFrame]:
        for first in range(0, len(trips), _TRIPS_AT_ONCE):
            some = trips.subset(slice(first, first + _TRIPS_AT_ONCE))
            table = some.table(self.model.paths.network)
            by_day = self.model.spec.holdout.days and some.day is not None
            yield table.with_columns(day=pl.lit(some.day).cast(pl.String)) if by_day else table

    @cached_property
    def _trip_files(self) -> dict[str, bytes]:
        """The content of the files in which a run keeps its trips, by name."""
        held_out = {HELD_OUT: self.trips.subset(self.held_out)} if self.held_out.any() else {}
        kept = {TRIPS: self.trips} | held_out
        return {name: as_parquet(self._tables(trips)) for name, trips in kept.items()}

    @contextmanager
    def packing_trips(self) -> Iterator[None]:
        """Meanwhile, another thread does the slow part of `save`."""
        with ThreadPoolExecutor(1) as pool:
            packing = pool.submit(lambda: self._trip_files)
            yield
            packing.result()

    def save(self, folder: Path, only_spec: bool = False) -> None:
        save_model(self.model, folder, TRIPS, only_spec)
        if not only_spec:
            for name, content in self._trip_files.items():
                (folder / name).write_bytes(content)

    @cached_property
    def facts(self) -> dict[str, Any]:
        model, ledger = self.model, self.ledger
        return {
            "source": Path(ledger.source).name,
            "rows": ledger.rows,
            "trips": len(self.trips),
            "held_out": int(self.held_out.sum()),
            "columns": model.spec.data.columns.model_dump(exclude_none=True),
            "reading": reading_settings(model.spec.data),
            "rejected": ledger.rejected,
            "rejected_examples": ledger.examples,
            "unknown_stations": ledger.unknown_stations,
            "median_seconds": float(np.median(self.trips.seconds)),
            "rounding_seconds": model.spec.travel_time.rounding_step,
            "stations": len(model.paths.network.stations),
            "links": len(model.paths.network.ride_seconds),
            "pairs": int(np.count_nonzero(model.paths.pair_counts)),
            "paths": len(model.paths),
            "costs": len(model.costs),
            "intervals": len(model.spec.time.labels),
            "memory_bytes": estimate_memory(model, self.trips),
            "notices": [
                *reading_notices(model.spec),
                *self.notices,
                *missing_derivatives(model.spec, model.costs, model.facts),
            ],
            "warnings": self._warnings(),
        }

    def _warnings(self) -> list[str]:
        rejected, warnings = self.ledger.rejected, []
        asked_for = sum(rejected.get(reason, 0) for reason in ASKED_FOR)
        if (
            share := (sum(rejected.values()) - asked_for) / (self.ledger.rows - asked_for)
        ) > _WORRYING_REJECTED_SHARE:
            reason = max(
                (own for own in rejected if own not in ASKED_FOR), key=rejected.__getitem__
            )
            warnings.append(
                f"{share:.0%} of rows were rejected, most as {reason}. "
                "Flows count only the trips kept. "
                "To see the rows, run `taproute check` with --rejected FILE."
            )
        return warnings + subnetworks_warning(self.model.paths.network)


def describe_inputs(facts: dict[str, Any]) -> str:
    """What `Inputs.facts` gives, for reading."""
    rows = describe_rows(
        facts["rows"], facts["rejected"], facts["rejected_examples"], facts["unknown_stations"]
    )
    network = (
        "{stations:,} stations, {links:,} links, {paths:,} paths for {pairs:,} pairs, "
        "{costs:,} costs in each of {intervals} intervals"
    )
    minutes = facts["median_seconds"] / 60
    median = f"The median of the {facts['trips']:,} trips takes {minutes:.1f} minutes"
    if facts["rounding_seconds"]:
        median += f"; times are taken as rounded to {facts['rounding_seconds']:g} s"
    if facts["held_out"]:
        rows += f"\n{facts['held_out']:,} of the kept trips are held out of the fit and its flows"
    memory = f"A fit needs about {facts['memory_bytes'] / 1e9:.1f} GB of memory"
    remarks = [
        *(f"Note: {text}" for text in facts["notices"]),
        *(f"WARNING: {text}" for text in facts["warnings"]),
    ]
    return "\n".join([network.format(**facts), rows, median, memory, *remarks])
