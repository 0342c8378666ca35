"""Plants faults in simulated railways, and counts how often `check` names them where they are.

Each seed has its own railway and its own places. Odd seeds use the network given, with times to
the minute. Even seeds invent a grid, with times to the second.
"""

import argparse
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import numpy as np
import polars as pl
from taproute.fitting.inputs import Inputs
from taproute.spec.spec import as_spec

from benchmarks.metro import write_metro
from benchmarks.railway.day import simulate_day
from benchmarks.railway.incidents import Incident

_HOUR = 3600


@dataclass
class Planted:
    """The trips with a fault, and what a finding must say in order to count."""

    trips: pl.DataFrame
    checks: tuple[str, ...]
    stations: set[str] = field(default_factory=set)
    line: str | None = None
    hours: tuple[int, int] | None = None

    def is_named_by(self, finding: dict[str, Any]) -> bool:
        is_named = finding["check"] in self.checks and self.stations <= set(finding["stations"])
        if self.line:
            is_named &= self.line in finding["lines"]
        if is_named and self.hours:
            found = [int(clock[:2]) + int(clock[3:]) / 60 for clock in finding["times"][:2]]
            is_named = np.abs(np.subtract(found, self.hours)).max() <= 1
        return is_named


class Trial:
    """One railway. Each method plants a fault, and may change the files in `folder`."""

    def __init__(self, network: Path | None, seed: int, trips: int, scratch: Path) -> None:
        self.seed = seed
        self.count = trips
        self.rng = np.random.default_rng([seed, 1])
        self.true_folder = scratch / "true"
        self.folder = scratch / "given"
        if network and seed % 2:
            shutil.copytree(network, self.true_folder)
        else:
            write_metro(self.true_folder, seed)
        self.lines = pl.read_csv(self.true_folder / "lines.csv", infer_schema=False)
        self.lines = self.lines.with_columns(pl.col("run_seconds").cast(pl.Float64))
        self.links = (
            self.lines.with_row_index()
            .with_columns(before=pl.col("station").shift())
            .drop_nulls("run_seconds")
            .unique(["line", "before", "station"], keep="none", maintain_order=True)
        )
        self.clean_trips = self._simulate(self.true_folder)

    def findings(self, plant: Callable[["Trial"], Planted]) -> tuple[Planted, list[dict[str, Any]]]:
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self.true_folder, self.folder)
        planted = plant(self)
        spec = as_spec({"data": {"network": self.folder, "trips": planted.trips}})
        return planted, Inputs.load(spec).facts["findings"]

    def _simulate(self, folder: Path, incident: Incident | None = None) -> pl.DataFrame:
        rounding = 60 if self.seed % 2 else 1
        return simulate_day(folder, self.count, self.seed, 0.35, rounding, incident=incident).trips

    def _any_link(self) -> dict[str, Any]:
        return self.links.row(int(self.rng.integers(len(self.links))), named=True)

    def _write_run_seconds(self, seconds: pl.Expr) -> None:
        self.lines.with_columns(run_seconds=seconds).write_csv(self.folder / "lines.csv")

    def _simulate_with(self, name: str, table: pl.DataFrame) -> pl.DataFrame:
        """The trips of a railway whose file of this name is the table, unknown to the fit."""
        with TemporaryDirectory() as scratch:
            folder = shutil.copytree(self.true_folder, Path(scratch, "network"))
            table.write_csv(folder / name)
            return self._simulate(folder)

    def _far_stations(self) -> list[str]:
        """Two stations that are 10 to 25 minutes' ride apart."""
        graph = nx.Graph()
        graph.add_weighted_edges_from(
            self.lines.with_columns(before=pl.col("station").shift())
            .drop_nulls("run_seconds")
            .select("before", "station", "run_seconds")
            .rows()
        )
        seconds = dict(nx.all_pairs_dijkstra_path_length(graph))
        pairs = [[a, b] for a in seconds for b in seconds[a] if 600 < seconds[a][b] < 1500]
        return pairs[self.rng.integers(len(pairs))]

    def _hours(self) -> tuple[int, int]:
        start = int(self.rng.integers(7, 19))
        return start, start + int(self.rng.integers(2, 4))

    def clean(self) -> Planted:
        return Planted(self.clean_trips, ())

    def line_in_minutes(self) -> Planted:
        line = self._any_link()["line"]
        self._write_run_seconds(
            pl.col("run_seconds") / pl.when(pl.col("line") == line).then(60).otherwise(1)
        )
        return Planted(self.clean_trips, ("times_in_minutes",), line=line)

    def wrong_run_time(self) -> Planted:
        """Three to seven minutes too long in the file, or as much longer on the railway."""
        link = self._any_link()
        error = self.rng.uniform(180, 420) * (pl.int_range(pl.len()) == link["index"])
        trips = self.clean_trips
        if self.rng.random() < 0.5:
            self._write_run_seconds(pl.col("run_seconds") + error)
        else:
            trips = self._simulate_with(
                "lines.csv", self.lines.with_columns(pl.col("run_seconds") + error)
            )
        return Planted(trips, ("wrong_run_time",), {link["before"], link["station"]})

    def gate_clock(self) -> Planted:
        """Three to ten minutes fast or slow."""
        station = self._any_link()["station"]
        offset = int(60 * self.rng.integers(3, 11) * self.rng.choice([-1, 1]))
        trips = self.clean_trips.with_columns(
            _moved("tap_in", offset * (pl.col("origin") == station)),
            _moved("tap_out", offset * (pl.col("destination") == station)),
        )
        return Planted(trips, ("gate_clock",), {station})

    def too_quick(self) -> Planted:
        """A fifth of the trips from one station were paired with too early an exit."""
        station = self._any_link()["station"]
        is_wrong = (pl.col("origin") == station) & (pl.int_range(pl.len()) % 5 == 0)
        tap_out = pl.when(is_wrong).then(_moved("tap_in", pl.lit(120))).otherwise("tap_out")
        return Planted(self.clean_trips.with_columns(tap_out=tap_out), ("too_quick",), {station})

    def missing_line(self) -> Planted:
        ends = self._far_stations()
        line = pl.DataFrame(
            {"line": "New", "sequence": ["1", "2"], "station": ends, "run_seconds": [None, 200.0]}
        )
        lines = pl.concat([self.lines, line], how="diagonal")
        return Planted(self._simulate_with("lines.csv", lines), ("missing_connection",), set(ends))

    def missing_walk(self) -> Planted:
        ends = self._far_stations()
        walks = pl.DataFrame(
            {"from_station": ends[0], "to_station": ends[1], "walk_seconds": "240"}
        )
        if (self.true_folder / "walks.csv").exists():
            known = pl.read_csv(self.true_folder / "walks.csv", infer_schema=False)
            walks = pl.concat([known, walks], how="diagonal")
        return Planted(self._simulate_with("walks.csv", walks), ("missing_connection",), set(ends))

    def shut_link(self) -> Planted:
        link = self._any_link()
        ends = frozenset([link["before"], link["station"]])
        hours = self._hours()
        incident = Incident(link["line"], _HOUR * hours[0], _HOUR * hours[1], ends)
        trips = self._simulate(self.true_folder, incident)
        return Planted(trips, ("disruption", "no_trips"), set(ends), hours=hours)

    def slow_line(self) -> Planted:
        line = self._any_link()["line"]
        hours = self._hours()
        incident = Incident(line, _HOUR * hours[0], _HOUR * hours[1])
        trips = self._simulate(self.true_folder, incident)
        return Planted(trips, ("disruption",), line=line, hours=hours)

    def empty_hours(self) -> Planted:
        hours = self._hours()
        is_lost = pl.col("tap_in").str.head(2).cast(pl.Int32).is_between(*hours, closed="left")
        return Planted(self.clean_trips.filter(~is_lost), ("empty_hours",), hours=hours)


def _moved(column: str, seconds: pl.Expr) -> pl.Expr:
    """A column of HH:MM:SS, that much later."""
    hours, minutes, rest = (pl.col(column).str.slice(at, 2).cast(pl.Int64) for at in (0, 3, 6))
    clock = _HOUR * hours + 60 * minutes + rest + seconds
    fields = clock // _HOUR, clock // 60 % 60, clock % 60
    padded = [field.cast(pl.String).str.zfill(2) for field in fields]
    return pl.concat_str(padded, separator=":").alias(column)


FAULTS = (
    "line_in_minutes",
    "wrong_run_time",
    "gate_clock",
    "too_quick",
    "missing_line",
    "missing_walk",
    "shut_link",
    "slow_line",
    "empty_hours",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", type=Path)
    parser.add_argument("--trips", type=int, default=100_000)
    parser.add_argument("--seeds", type=int, nargs=2, default=(101, 110), metavar=("FIRST", "LAST"))
    parser.add_argument("--only", nargs="+", choices=("clean", *FAULTS), default=("clean", *FAULTS))
    options = parser.parse_args()
    seeds = range(options.seeds[0], options.seeds[1] + 1)
    passes = dict.fromkeys(options.only, 0)
    for seed in seeds:
        with TemporaryDirectory() as scratch:
            trial = Trial(options.network, seed, options.trips, Path(scratch))
            for name in options.only:
                planted, findings = trial.findings(getattr(Trial, name))
                has_passed = (
                    any(map(planted.is_named_by, findings)) if planted.checks else not findings
                )
                passes[name] += has_passed
                if not has_passed:
                    place = sorted(planted.stations), planted.line, planted.hours
                    texts = [finding["text"].split(". ")[0] for finding in findings]
                    print(f"seed {seed}, {name} at {place}: {texts}", flush=True)
    for name, count in passes.items():
        print(f"{name}: {count} of {len(seeds)} {'had no alarm' if name == 'clean' else 'named'}")


if __name__ == "__main__":
    main()
