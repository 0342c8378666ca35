"""How a path's passengers divide between it and its variants.

Travel times say nothing of this, so it is all prior: a logit on timetabled time, plus an unknown
appeal of each place to change, the same for everyone and all day.
"""

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, Ints, incidence, ranges, starts_of, sum_by
from taproute.network.paths.path_set import PathSet

_SECONDS_PER_UTILITY = 200
APPEAL_SD = 1.0
"""Of two equally quick places, one then takes between 6% and 94% of passengers."""


class ChangePoints:
    def __init__(self, paths: PathSet) -> None:
        routes, self.route_path = paths.routes, paths.route_path
        self.path_count = len(paths)
        route_legs = incidence(routes.path_starts, routes.path_legs, len(paths.legs))
        seconds = route_legs @ np.array([leg.seconds for leg in paths.legs])
        self.places, place = np.unique(
            [leg.stops[:2] for leg in paths.legs], axis=0, return_inverse=True
        )
        """The first two stops of each way of boarding."""
        boardings = route_legs @ incidence(np.arange(len(place) + 1), place, place.max() + 1)
        variants = slice(len(paths), None)
        self.owner = self.route_path[variants]
        """Each variant's path. The next two are each variant's, less its path's."""
        self._utility = (seconds[self.owner] - seconds[variants]) / _SECONDS_PER_UTILITY
        self._boardings = boardings[variants] - boardings[self.owner]

    def odds(self, appeal: Floats | None = None) -> tuple[Floats, Floats]:
        """Each variant's odds against its path, and each path's total odds, its own included.

        Without an `appeal` for each of `places`, all are equally appealing."""
        utility = self._utility if appeal is None else self._utility + self._boardings @ appeal
        odds = np.exp(utility)
        return odds, 1 + sum_by(self.owner, odds, self.path_count)

    def typical_shares(self) -> sparse.csr_array:
        """[path, route]"""
        odds, total = self.odds()
        shares = np.r_[np.ones(self.path_count), odds] / total[self.route_path]
        return sparse.csr_array((shares, (self.route_path, np.arange(len(shares)))))


class RouteSplitter:
    """Moves trips from some rows, each with a path, to further rows for the paths' variants."""

    def __init__(self, paths: PathSet, row_path: Ints) -> None:
        self._points = ChangePoints(paths)
        counts = np.bincount(self._points.owner, minlength=len(paths))
        self._variant = ranges(starts_of(counts)[row_path], counts[row_path])
        self._row = np.repeat(np.arange(len(row_path)), counts[row_path])
        rank = ranges(np.zeros_like(row_path), counts[row_path])
        self._by_rank = [np.flatnonzero(rank == each) for each in range(counts.max())]
        self._firsts = starts_of(counts)[self._points.owner]
        self.route = np.r_[row_path, len(paths) + self._variant]
        """For the given rows, then the further ones."""
        self.source = np.r_[np.arange(len(row_path)), self._row]

    def expected(self, trips: Floats, appeal: Floats) -> Floats:
        """`appeal` is [station, next station], so that two networks can share it."""
        odds, total = self._points.odds(appeal[tuple(self._points.places.T)])
        shares = np.r_[np.ones(len(total)), odds] / total[self._points.route_path]
        return trips[self.source] * shares[self.route]

    def draw(self, trips: Floats, rng: np.random.Generator) -> Floats:
        if not len(self._row):
            return trips
        odds, total = self._points.odds(rng.normal(0, APPEAL_SD, len(self._points.places)))
        before = np.cumsum(odds) - odds
        # A multinomial as binomials in turn: each variant's chance, given none before it was taken.
        chance = np.minimum(odds / (total[self._points.owner] - before + before[self._firsts]), 1)
        split = np.zeros(len(self.route))
        left, moved = np.split(split, [len(trips)])
        left[:] = trips
        for entries in self._by_rank:
            entries = entries[left[self._row[entries]] > 0]
            rows = self._row[entries]
            moved[entries] = rng.binomial(
                left[rows].astype(np.int64), chance[self._variant[entries]]
            )
            left[rows] -= moved[entries]
        return split
