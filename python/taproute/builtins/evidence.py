"""Built-in outside evidence: counts and surveys, each with a stated normal error.

Each is compared with what the choice model expects of the fitted trips.
"""

from pathlib import Path
from typing import Literal, cast

import numpy as np
from pydantic import Field
from scipy import sparse

from taproute.arrays import Floats
from taproute.network.network import WALK
from taproute.network.paths.change_points import ChangePoints
from taproute.network.paths.facts import PathFacts
from taproute.network.paths.loading import LinkLoader
from taproute.network.user_tables import UserTable
from taproute.plugins import Paths, hookimpl
from taproute.plugins.evidence import Evidence, Intervals, Observations
from taproute.tables.strict import Row

_PERIOD = ["start", "end"]
_SMALLEST_SD = 1e-6


def _period(row: Row, time: Intervals) -> Floats:
    """1 for each interval from the row's start to its end. Left empty, they are the model's."""
    edges, chosen = [*time.labels, time.end], []
    for column, default in zip(_PERIOD, (time.start, time.end), strict=True):
        if (label := (row[column] or default).zfill(5)) not in edges:
            raise row.fault(
                column,
                f"is not where an interval starts or ends. Use {edges[0]}, {edges[1]} and so on.",
            )
        chosen.append(edges.index(label))
    if chosen[0] >= chosen[1]:
        raise row.fault("end", "is not after the start. Correct one of them.")
    return np.isin(np.arange(len(time.labels)), range(*chosen)).astype(float)


def _observations(
    table: UserTable, time: Intervals, by_path: sparse.csr_array, column: str, largest: float
) -> Observations:
    return Observations(
        by_path=by_path,
        by_interval=np.array([_period(row, time) for row in table.rows]),
        value=np.array([row.number(column, 0, largest) for row in table.rows]),
        sd=np.array([row.number("sd", _SMALLEST_SD) for row in table.rows]),
        places=[row.place for row in table.rows],
        is_share=column == "share",
    )


class _Counts(Evidence):
    file: Path
    expansion: float = Field(default=1, gt=0)
    """Passengers counted for each trip fitted: 20 for a 5% sample of one day."""


class LinkCounts(_Counts):
    """Passengers counted on links."""

    kind: Literal["link_counts"] = "link_counts"

    def observations(self, facts: Paths, time: Intervals) -> Observations:
        paths = cast(PathFacts, facts).path_set
        table = UserTable(
            self.file, ["line", "from_station", "to_station", "count", "sd"], paths, _PERIOD
        )
        by_path = self.expansion * LinkLoader(paths).expected()[table.links()]
        return _observations(table, time, by_path, "count", np.inf)


class InterchangeCounts(_Counts):
    """Passengers who change trains, by the station where they board again."""

    kind: Literal["interchange_counts"] = "interchange_counts"

    def observations(self, facts: Paths, time: Intervals) -> Observations:
        paths = cast(PathFacts, facts).path_set
        table = UserTable(
            self.file, ["station", "count", "sd"], paths, ["from_line", "line", *_PERIOD]
        )
        routes = paths.routes
        rides = np.flatnonzero(np.array([leg.line != WALK for leg in paths.legs])[routes.path_legs])
        route = np.searchsorted(routes.path_starts, rides, side="right") - 1
        changes = np.flatnonzero(route[1:] == route[:-1])
        left, boarded = (routes.path_legs[rides[changes + step]] for step in (0, 1))
        station = np.array([leg.stops[0] for leg in paths.legs])[boarded]

        def chance_of(line: str | None) -> Floats:
            return np.array(
                [dict(leg.line_shares).get(line, 0) if line else 1.0 for leg in paths.legs]
            )

        counted = []
        for row in table.rows:
            chance = (station == table.station(row, "station")) * chance_of(row["from_line"])[left]
            chance *= chance_of(row["line"])[boarded]
            if not chance.any():
                raise row.fault(
                    "station", "sees no such change on any path. Check it and the lines."
                )
            counted.append(sparse.csr_array(np.bincount(route[changes], chance, len(routes))[None]))
        by_path = sparse.vstack(counted) @ ChangePoints(paths).typical_shares().T
        return _observations(table, time, self.expansion * by_path, "count", np.inf)


class RouteShares(Evidence):
    """Surveyed shares of a pair's passengers on a path, named as in `paths.csv`."""

    kind: Literal["route_shares"] = "route_shares"
    file: Path

    def observations(self, facts: Paths, time: Intervals) -> Observations:
        paths = cast(PathFacts, facts).path_set
        table = UserTable(
            self.file, ["origin", "destination", "path", "share", "sd"], paths, _PERIOD
        )
        by_path = sparse.eye_array(len(paths), format="csr")[table.paths()]
        return _observations(table, time, by_path, "share", 1)


@hookimpl
def taproute_evidence() -> list[type[Evidence]]:
    return [LinkCounts, InterchangeCounts, RouteShares]
