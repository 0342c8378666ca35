"""A robust regression of each pair's median travel time on its quickest path.

It shares nothing with the model but the paths, so it cannot be misled in the same way. With x the
path's row of the `Design`, and n the pair's trips,

    median time = x'beta + offset + sigma e,    e ~ Student t(4),    beta ~ the design's prior
    sigma^2     = (25 s)^2 + (0.02 T)^2 + (90 s + 0.1 T)^2 / n

where T is the path's timetabled time. The first two terms allow for passengers on other paths. The
offset holds the faults that have been found so far.

The mode is found by steps of H^-1 times the gradient, where H = X'WX + the prior's precision, and W
= 1.25 / sigma^2 is the most curvature that a pair can have. No such step can overshoot (Hunter and
Lange 2004, "A tutorial on MM algorithms"), and H is factorised just once.

A suspected fault is a column c with a coefficient of its own. Once beta has given way to it, the
precision of that coefficient is

    q = c'Wc - (X'Wc)' H^-1 (X'Wc)
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from taproute.arrays import Bools, Floats, Ints, group_of_item
from taproute.diagnostics.screening.design import PACE, Design
from taproute.inputs.trips.trips import Trips
from taproute.network.paths.path_set import PathSet

_FREEDOM = 4
_MOST_STEPS = 25
_NEGLIGIBLE_GAIN = 0.05


@dataclass(frozen=True)
class PairFit:
    """A mode. The arrays but `effects` have a value for each pair."""

    effects: Floats
    offset: Floats
    residual: Floats
    deviance: float
    """Minus twice the log posterior density."""
    is_explained: Bools
    """Whether a fault that has been reported touches the pair."""


class PairRegression:
    """Its arrays have a value for each pair that has trips."""

    def __init__(self, paths: PathSet, trips: Trips, sample_weight: int = 1) -> None:
        """Each of `trips` stands for `sample_weight` in the counts that are shown."""
        self.paths = paths
        self.sample_weight = sample_weight
        self.design = Design(paths)
        table = pl.DataFrame(
            {"pair": paths.pair(trips.origin, trips.destination), "seconds": trips.seconds}
        )
        by_pair = table.group_by("pair").agg(pl.median("seconds"), pl.len()).sort("pair")
        self.pairs = by_pair["pair"].to_numpy()
        self.trip_pair = np.searchsorted(self.pairs, table["pair"].to_numpy())
        self.origin, self.destination = np.divmod(self.pairs, len(paths.network.stations))
        self.seconds = by_pair["seconds"].to_numpy().astype(float)
        self.trips = by_pair["len"].to_numpy().astype(float)

        leg_seconds = np.array([leg.seconds for leg in paths.legs])
        timetabled = self.least_of_paths(self.design.path_legs @ leg_seconds)[self.pairs]
        self.sd = np.sqrt(
            25**2 + (0.02 * timetabled) ** 2 + (90 + 0.1 * timetabled) ** 2 / self.trips
        )
        self._weight = (_FREEDOM + 1) / _FREEDOM / self.sd**2

        # The quickest paths by the prior, and then by a first fit.
        effects = self.design.prior_mean
        for _ in range(2):
            self._choose_paths(effects)
            no_faults = np.zeros(len(self.pairs))
            self.first_fit, _ = self.refit(PairFit(effects, no_faults, no_faults, 0, no_faults > 0))
            effects = self.first_fit.effects

    @property
    def least_timetabled_seconds(self) -> Floats:
        """On any path, where a link with no run time counts for nothing."""
        timetable = self.design.timetable
        leg_seconds = [
            sum(timetable[track] or 0 for track in leg.tracks) for leg in self.paths.legs
        ]
        return self.least_of_paths(self.design.path_legs @ np.array(leg_seconds, float))[self.pairs]

    def least_of_paths(self, path_values: Floats) -> Floats:
        """For every pair of stations, with trips or not. It is infinite where there is no path."""
        least = np.full(len(self.paths.pair_counts), np.inf)
        has_paths = self.paths.pair_counts > 0
        least[has_paths] = np.minimum.reduceat(path_values, self.paths.pair_starts[:-1][has_paths])
        return least

    def count(self, sampled_trips: float) -> str:
        """A number of trips, as a message gives it."""
        about = "About " if self.sample_weight > 1 else ""
        return f"{about}{self.sample_weight * sampled_trips:,.0f}"

    def _choose_paths(self, effects: Floats) -> None:
        seconds = self.design.seconds_inside(effects)
        path_pair = group_of_item(self.paths.pair_starts)
        quickest = np.flatnonzero(seconds == self.least_of_paths(seconds)[path_pair])
        self.path: Ints = quickest[np.searchsorted(path_pair[quickest], self.pairs)]
        self.matrix = self.design.matrix(self.path)
        self._transposed = sparse.csr_array(self.matrix.T)
        curvature = (self._transposed @ (sparse.diags_array(self._weight) @ self.matrix)).toarray()
        curvature += np.diag(self.design.prior_sd**-2)
        self._factor = cho_factor(curvature, check_finite=False)

    def _solve(self, values: Floats) -> Floats:
        return cho_solve(self._factor, values, check_finite=False)

    def loss(self, residual: Floats, chosen: Ints | slice = slice(None)) -> Floats:
        """Minus twice the log density of each residual. Its last axis is over the chosen pairs."""
        return (_FREEDOM + 1) * np.log1p((residual / self.sd[chosen]) ** 2 / _FREEDOM)

    def _score(self, residual: Floats) -> Floats:
        """The gradient of the log density in each pair's fitted time."""
        return (_FREEDOM + 1) * residual / (_FREEDOM * self.sd**2 + residual**2)

    def refit(
        self, start: PairFit, fault: Floats | None = None, size: float = 0
    ) -> tuple[PairFit, float]:
        """The mode, and the size of the `fault` there. The search starts from this `size`."""
        design = self.design
        fault = np.zeros(len(self.pairs)) if fault is None else fault
        overlap = self._transposed @ (self._weight * fault)
        giving_way = self._solve(overlap)
        precision = fault @ (self._weight * fault) - overlap @ giving_way
        effects = start.effects - size * giving_way
        target = self.seconds - design.known_waits[self.path] - start.offset
        for _ in range(_MOST_STEPS):
            score = self._score(target - self.matrix @ effects - size * fault)
            grad_effects = (
                self._transposed @ score + (design.prior_mean - effects) / design.prior_sd**2
            )
            grad_size = fault @ score - giving_way @ grad_effects
            change = grad_size / precision if precision > 0 else 0
            step = self._solve(grad_effects)
            effects = effects + step - change * giving_way
            size += change
            if step @ grad_effects + change * grad_size < _NEGLIGIBLE_GAIN:
                break
        residual = target - self.matrix @ effects - size * fault
        from_prior = (effects - design.prior_mean) / design.prior_sd
        deviance = float(self.loss(residual).sum() + from_prior @ from_prior)
        offset = start.offset + size * fault
        return replace(
            start, effects=effects, offset=offset, residual=residual, deviance=deviance
        ), size

    def unbent(self, fit: PairFit) -> PairFit:
        """The fit without its large effects, which may be there only to imitate a fault."""
        effects = self.design.within_reason(fit.effects)
        residual = fit.residual + self.matrix @ (fit.effects - effects)
        return replace(fit, effects=effects, residual=residual - np.median(residual))

    def precisions(self, faults: sparse.csc_array) -> Floats:
        """q, for each column of [pair, fault]."""
        weighted = sparse.diags_array(self._weight) @ faults
        overlap = (self._transposed @ weighted).toarray()
        own = faults.multiply(weighted).sum(axis=0)
        return own - np.einsum("ef,ef->f", overlap, self._solve(overlap))

    def gradients(self, fit: PairFit, faults: sparse.csc_array) -> Floats:
        """The gradient of the log density in the size of each fault. Over q, it estimates that."""
        return faults.T @ self._score(fit.residual)

    def pace(self) -> tuple[float, float]:
        """The seconds taken for each second of the timetable, and the sd of that."""
        column = self.design.columns[PACE]
        unit = np.arange(len(self.design.columns)) == column
        variance = self._solve(unit.astype(float))[column]
        return float(self.first_fit.effects[column]), float(np.sqrt(variance))
