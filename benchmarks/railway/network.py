"""A network folder's lines and walks, and the things about them that no file shows."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

ON_FOOT = "walk"
_UNTIMED_RUN_SECONDS = 120


@dataclass(frozen=True)
class Run:
    """The stops of one pattern in one direction."""

    line: str
    stops: tuple[str, ...]


class Railway:
    """Run times, headways and walks are drawn afresh, so the files are only roughly right."""

    def __init__(self, folder: Path, rng: np.random.Generator) -> None:
        self.runs: list[Run] = []
        self.run_seconds: dict[tuple[str, str, str], float] = {}
        for (line, _), rows in _patterns(folder).items():
            stops = tuple(row["station"] for row in rows)
            self.runs += [Run(line, stops), Run(line, stops[::-1])]
            for before, row in pairwise(rows):
                seconds = float(row.get("run_seconds") or _UNTIMED_RUN_SECONDS)
                ends = before["station"], row["station"]
                for start, end in (ends, ends[::-1]):
                    self.run_seconds[line, start, end] = seconds * rng.lognormal(0.02, 0.06)

        self.walk_seconds: dict[tuple[str, str], float] = {}
        for row in _rows(folder / "walks.csv"):
            ends = row["from_station"], row["to_station"]
            seconds = float(row["walk_seconds"]) * rng.lognormal(0, 0.15)
            self.walk_seconds |= {ends: seconds, ends[::-1]: seconds}

        self.lines = sorted({run.line for run in self.runs})
        self.lines_at: dict[str, list[str]] = defaultdict(list)
        for line, station in sorted({(run.line, stop) for run in self.runs for stop in run.stops}):
            self.lines_at[station].append(line)
        self.stations = sorted(self.lines_at)
        self.headway = {line: rng.uniform(150, 360) for line in self.lines}
        """Between a line's trains off the peak, all its patterns together."""
        self.peak_factor = {line: rng.uniform(0.55, 0.9) for line in self.lines}

        self.gate_seconds: dict[tuple[str, str], float] = {}
        self.passage_seconds: dict[tuple[str, frozenset[str]], float] = {}
        for station in self.stations:
            for line in [*self.lines_at[station], ON_FOOT]:
                self.gate_seconds[station, line] = rng.lognormal(np.log(75), 0.35)
                for other in [*self.lines_at[station], ON_FOOT]:
                    typical = 25 if other == line or ON_FOOT in (line, other) else 85
                    key = station, frozenset([line, other])
                    self.passage_seconds.setdefault(key, rng.lognormal(np.log(typical), 0.5))

    def patterns_of(self, line: str) -> int:
        return sum(run.line == line for run in self.runs) // 2


def _rows(file: Path) -> list[dict[str, str]]:
    if not file.exists():
        return []
    with file.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def _patterns(folder: Path) -> dict[tuple[str, str], list[dict[str, str]]]:
    patterns = defaultdict(list)
    for row in sorted(_rows(folder / "lines.csv"), key=lambda row: float(row["sequence"])):
        patterns[row["line"], row.get("pattern", "")].append(row)
    return dict(sorted(patterns.items()))
