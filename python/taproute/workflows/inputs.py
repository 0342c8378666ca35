"""From a spec to a model and trips, and the copy of them that an output folder keeps."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import tomli_w

from taproute.arrays import Bools
from taproute.model.model import Model, build_model
from taproute.network.folder import FILES, read_network
from taproute.network.paths import PathSet, generate_paths
from taproute.network.paths_table import read_paths
from taproute.spec.layers import FILE_SECTIONS
from taproute.spec.spec import Spec
from taproute.trips.holdout import hold_out
from taproute.trips.ledger import Ledger, describe_rows
from taproute.trips.reading import Trips, read_trips
from taproute.trips.times import rounding_step

TRIPS, HELD_OUT = "trips.parquet", "held_out.parquet"
_WORRYING_REJECTED_SHARE = 0.2


def _load_paths(spec: Spec) -> PathSet:
    network = read_network(spec.data.network)
    if spec.data.paths:
        return read_paths(spec.data.paths, network, spec.paths.pool_parallel_lines)
    return generate_paths(network, spec.paths)


def load_model(spec: Spec) -> Model:
    return build_model(spec, _load_paths(spec))


@dataclass(frozen=True)
class Inputs:
    model: Model
    trips: Trips
    """Every trip kept, held out or not."""
    ledger: Ledger
    held_out: Bools

    @classmethod
    def load(cls, spec: Spec) -> "Inputs":
        if spec.data.trips is None:
            raise spec._fault("data.trips", "missing. Name the file of trips.")
        paths = _load_paths(spec)
        trips, ledger = read_trips(spec.data, spec.time, paths)
        if spec.travel_time.rounding_seconds == "auto":
            law = spec.travel_time.model_copy(
                update={"rounding_seconds": rounding_step(trips.seconds)}
            )
            spec = spec.model_copy(update={"travel_time": law})
        return cls(build_model(spec, paths), trips, ledger, hold_out(spec, trips, paths))

    def save(self, folder: Path) -> None:
        spec = self.model.spec
        save_spec(spec, folder, TRIPS)
        table = self.trips.table(self.model.paths.network)
        if spec.holdout.days and self.trips.day is not None:
            table = table.with_columns(day=self.trips.day)
        table.write_parquet(folder / TRIPS)
        if self.held_out.any():
            table.filter(self.held_out).write_parquet(folder / HELD_OUT)

    def facts(self) -> dict[str, Any]:
        model, ledger = self.model, self.ledger
        return {
            "source": Path(ledger.source).name,
            "rows": ledger.rows,
            "trips": ledger.kept,
            "held_out": int(self.held_out.sum()),
            "columns": dict(model.spec.data.columns),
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
            "warnings": self._warnings(),
        }

    def _warnings(self) -> list[str]:
        warnings, network = [], self.model.paths.network
        if (share := 1 - self.ledger.kept / self.ledger.rows) > _WORRYING_REJECTED_SHARE:
            warnings.append(f"{share:.0%} of rows were rejected. Flows count only the trips kept.")
        if len(parts := sorted(nx.connected_components(network.graph), key=len)) > 1:
            warnings.append(
                f"The network is in {len(parts)} unconnected parts; the smallest has "
                f"{network.stations[min(parts[0])]!r}. If they should meet, check station ids in "
                "lines.csv or add a walk."
            )
        return warnings


def describe_inputs(facts: dict[str, Any]) -> str:
    """What `Inputs.facts` gives, for reading."""
    rows = describe_rows(
        facts["rows"], facts["rejected"], facts["rejected_examples"], facts["unknown_stations"]
    )
    network = (
        "{stations:,} stations, {links:,} links, {paths:,} paths for {pairs:,} pairs, "
        "{costs:,} costs in each of {intervals} intervals"
    )
    median = f"The median trip takes {facts['median_seconds'] / 60:.1f} minutes"
    if facts["rounding_seconds"]:
        median += f"; times are taken as rounded to {facts['rounding_seconds']:g} s"
    if facts["held_out"]:
        rows += f"\n{facts['held_out']:,} of the kept trips are held out of the fit and its flows"
    return "\n".join(
        [network.format(**facts), rows, median, *(f"Warning: {w}" for w in facts["warnings"])]
    )


def save_spec(spec: Spec, folder: Path, trips: str) -> None:
    """Writes `spec.toml` and the network, so that the folder depends on nothing outside it."""
    (folder / "network").mkdir()
    for name in FILES:
        if (spec.data.network / name).exists():
            shutil.copyfile(spec.data.network / name, folder / "network" / name)
    files = {"network": "network", "trips": trips}
    if spec.data.paths:
        files["paths"] = "network/paths.csv"
        shutil.copyfile(spec.data.paths, folder / files["paths"])
    content = spec._resolved(**files)
    entries = [
        entry for section in FILE_SECTIONS for entry in content[section].values() if "file" in entry
    ]
    for number, entry in enumerate(entries, start=1):
        source, entry["file"] = entry["file"], f"network/{number}-{Path(entry['file']).name}"
        shutil.copyfile(source, folder / entry["file"])
    (folder / "spec.toml").write_text(tomli_w.dumps(content), encoding="utf-8")
