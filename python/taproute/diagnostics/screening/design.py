"""The effects that make up a path's time in the screening regression, with their priors.

They are looser than the model's, and cruder: one value for the whole day, with no waits of their
own. Each prior sd says how far an effect strays on a railway whose files are right.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, Ints, group_of_item, incidence
from taproute.model.railway.railway import LONGEST_WAIT_SECONDS
from taproute.network.network import WALK
from taproute.network.paths.legs import Leg, shared_tracks, track_seconds
from taproute.network.paths.path_set import PathSet

Effect = tuple[Any, ...]
"""Its sort, and then which one it is."""

GATES = ("gates",)
PACE = ("pace",)
CHANGE = ("change",)
_PRIORS = {
    # The walks in and out, and the first wait.
    "gates": (270, 200),
    "origin": (0, 50),
    "destination": (0, 35),
    # Per second of the timetable.
    "pace": (1, 0.5),
    "line pace": (0, 0.08),
    # For each boarding.
    "line": (0, 50),
    "patterns": (0, 50),
    # A stretch is both directions of a link.
    "stretch": (0, 20),
    "untimed stretch": (0, 70),
    "link": (0, 10),
    # For each ride after the first.
    "change": (200, 100),
    "change at": (0, 50),
}
"""The mean and the sd for each sort of effect, in seconds."""
_USUAL_WAIT_SECONDS = 100


class Design:
    def __init__(self, paths: PathSet) -> None:
        self.paths = paths
        network = paths.network
        self.timetable = track_seconds(network, shared_tracks(network, paths.pooling))
        self.timetable |= network.walk_seconds
        self.columns: dict[Effect, int] = defaultdict(lambda: len(self.columns))
        stations = range(len(network.stations))
        entries = [
            self._entries([[(GATES, 1), (("origin", station), 1)] for station in stations]),
            self._entries([[(("destination", station), 1)] for station in stations]),
            self._entries([list(self._leg_effects(leg)) for leg in paths.legs]),
            self._entries([[(CHANGE, 1), (("change at", leg.stops[0]), 1)] for leg in paths.legs]),
        ]
        self.columns = dict(self.columns)
        for matrix in entries:
            matrix.resize(matrix.shape[0], len(self.columns))
        self._of_origin, self._of_destination, self._of_leg, self._of_change = entries
        self.prior_mean, self.prior_sd = np.array([_PRIORS[sort] for sort, *_ in self.columns]).T

        self.path_legs = incidence(paths.path_starts, paths.path_legs, len(paths.legs))
        self._path_changes = self._later_rides()
        rides = self.path_legs @ np.array([leg.line != WALK for leg in paths.legs], float)
        self.known_waits = self.path_legs @ np.array([_known_wait(leg) for leg in paths.legs])
        self.known_waits -= _USUAL_WAIT_SECONDS * (rides == 0)
        """For each path, how much longer than usual its timetabled waits are. A walk has none."""

    def _entries(self, rows: list[list[tuple[Effect, float]]]) -> sparse.csr_array:
        row = [index for index, effects in enumerate(rows) for _ in effects]
        column = [self.columns[effect] for effects in rows for effect, _ in effects]
        values = [float(value) for effects in rows for _, value in effects]
        return sparse.csr_array((values, (row, column)), (len(rows), len(self.columns)))

    def _leg_effects(self, leg: Leg) -> Iterator[tuple[Effect, float]]:
        yield PACE, leg.seconds
        if leg.line != WALK:
            yield ("line pace", leg.line), leg.seconds
            yield ("line", leg.line), 1
            stops = [self.paths.network.patterns[pattern].stops for pattern in leg.patterns]
            yield ("patterns", frozenset(min(way, way[::-1]) for way in stops)), 1
        for track in leg.tracks:
            is_timed = self.timetable[track] and leg.line != WALK
            sort = "stretch" if is_timed else "untimed stretch"
            yield (sort, track.line, min(track.start, track.end), max(track.start, track.end)), 1
            yield ("link", *track), 1

    def _later_rides(self) -> sparse.csr_array:
        """[path, leg]: 1 for each ride but a path's first."""
        paths = self.paths
        is_ride = np.array([leg.line != WALK for leg in paths.legs])[paths.path_legs]
        rides_before = np.cumsum(is_ride) - is_ride
        path = group_of_item(paths.path_starts)
        is_later = is_ride & (rides_before > rides_before[paths.path_starts[path]])
        places = path[is_later], paths.path_legs[is_later]
        return sparse.csr_array((np.ones(is_later.sum()), places), self.path_legs.shape)

    def of_sort(self, *sorts: str) -> tuple[list[Effect], Ints]:
        """The effects of these sorts, and their columns."""
        effects = [effect for effect in self.columns if effect[0] in sorts]
        return effects, np.array([self.columns[effect] for effect in effects], np.int64)

    def within_reason(self, effects: Floats) -> Floats:
        """The effects, each held to within one prior sd of its prior mean."""
        return np.clip(effects, self.prior_mean - self.prior_sd, self.prior_mean + self.prior_sd)

    def matrix(self, chosen: Ints) -> sparse.csr_array:
        """[chosen path, effect]"""
        return sparse.csr_array(
            self._of_origin[self.paths.origin[chosen]]
            + self._of_destination[self.paths.destination[chosen]]
            + self.path_legs[chosen] @ self._of_leg
            + self._path_changes[chosen] @ self._of_change
        )

    def seconds_inside(self, effects: Floats) -> Floats:
        """Each path's time, less the gates' and the two stations' effects."""
        riding = self.path_legs @ (self._of_leg @ effects)
        changing = self._path_changes @ (self._of_change @ effects)
        return riding + changing + self.known_waits


def _known_wait(leg: Leg) -> float:
    if not leg.headway:
        return 0.0
    return min(leg.headway / 2, LONGEST_WAIT_SECONDS) - _USUAL_WAIT_SECONDS
