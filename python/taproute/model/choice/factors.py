"""Coefficients as a baseline plus a low-rank tensor [interval, station, term].

The variables are `baseline` (the paper's q), `interval_factors` (W), `station_factors` (V),
`term_factors` (U) and `term_covariance` (K_U). W and V are held whitened: the paper's matrix is
the kernel's root times ours, whose prior is standard normal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field
from scipy.linalg import solve_triangular

from taproute.arrays import Floats, State
from taproute.model.choice.kernel_matrices import TERM
from taproute.plugins import Axis
from taproute.plugins.sections import Section

FACTOR_NAMES = ("interval_factors", "station_factors", "term_factors")
BASELINE, TERM_COVARIANCE = "baseline", "term_covariance"


def cp_tensor(factors: list[Floats], baseline: Floats) -> Floats:
    intervals, stations, terms = factors
    by_origin = (stations[:, None] * terms).reshape(len(stations) * len(terms), terms.shape[1])
    flat = intervals @ by_origin.T + np.tile(baseline, len(stations))
    return flat.reshape(len(intervals), len(stations), len(terms))


@dataclass(frozen=True)
class Baseline:
    """Independent normal priors on the network-wide coefficients."""

    mean: Floats
    sd: Floats
    start: Floats


class InverseWishart(Section):
    """The prior on the covariance of a product's weights on the terms."""

    scale: float = Field(default=1, gt=0)
    """Times the identity, the paper's Omega_0."""
    degrees_of_freedom: float = Field(default=5, gt=0)

    def draw_given(self, columns: Floats, rng: np.random.Generator) -> Floats:
        """A covariance, given zero-mean normal columns drawn with it."""
        scatter = self.scale * np.eye(len(columns)) + columns @ columns.T
        freedom = self.degrees_of_freedom + columns.shape[1]
        # Bartlett's decomposition. scipy.stats has this too, but takes a second to import.
        size = len(columns)
        lower = np.tril(rng.standard_normal((size, size)), -1)
        lower += np.diag(np.sqrt(rng.chisquare(freedom - np.arange(size))))
        root = solve_triangular(lower, np.linalg.cholesky(scatter).T, lower=True)
        return root.T @ root

    def log_density(self, covariance: Floats) -> float:
        """Up to a constant."""
        power = self.degrees_of_freedom + len(covariance) + 1
        trace = self.scale * np.trace(np.linalg.inv(covariance))
        return -0.5 * float(power * np.linalg.slogdet(covariance)[1] + trace)


@dataclass(frozen=True)
class Factorisation:
    baseline: Baseline
    stations: Axis
    intervals: Axis
    sqrts: dict[int, Floats]
    """A kernel's root for each of `INTERVAL` and `STATION` that coefficients vary over."""
    rank: int = 0
    term_covariance: InverseWishart | None = None
    """Without it there are no term factors: each term has a column to itself."""
    groups: tuple[str, ...] = ()
    """With passenger groups, the station axis lists every station for each group in turn."""
    sqrts_at: Callable[[State], dict[int, Floats]] | None = None
    """Takes the place of `sqrts` where their options are learned."""

    @property
    def shape(self) -> tuple[int, int, int]:
        origins = len(self.stations.labels) * max(len(self.groups), 1)
        return len(self.intervals.labels), origins, len(self.baseline.mean)

    @property
    def free_axes(self) -> list[int]:
        return [*self.sqrts, TERM] if self.term_covariance else list(self.sqrts)

    @property
    def factor_variables(self) -> tuple[str, ...]:
        return tuple(FACTOR_NAMES[axis] for axis in self.free_axes)

    @property
    def variables(self) -> tuple[str, ...]:
        covariance = [TERM_COVARIANCE] if self.term_covariance else []
        return (BASELINE, *self.factor_variables, *covariance)

    def covariance_sqrt(self, axis: int, state: State) -> Floats:
        if axis == TERM:
            return np.linalg.cholesky(state[TERM_COVARIANCE]).astype(float)
        return (self.sqrts_at(state) if self.sqrts_at else self.sqrts)[axis]

    def whitened(self, axis: int, state: State) -> Floats:
        values = state[FACTOR_NAMES[axis]]
        return (
            solve_triangular(self.covariance_sqrt(axis, state), values, lower=True)
            if axis == TERM
            else values
        )

    def factor(self, axis: int, state: State) -> Floats:
        """[position on the axis, rank]"""
        if axis == TERM:
            free = self.term_covariance is not None
            return state[FACTOR_NAMES[TERM]] if free else np.eye(self.shape[TERM], self.rank)
        if axis in self.sqrts:
            return self.covariance_sqrt(axis, state) @ state[FACTOR_NAMES[axis]]
        return np.ones((self.shape[axis], self.rank))

    def tensor(self, state: State) -> Floats:
        return cp_tensor([self.factor(axis, state) for axis in range(3)], state[BASELINE])

    def log_prior(self, state: State) -> float:
        """Up to a constant."""
        scores = [(state[BASELINE] - self.baseline.mean) / self.baseline.sd]
        scores += [self.whitened(axis, state) for axis in self.free_axes]
        total = -0.5 * sum(float(np.sum(score**2)) for score in scores)
        if self.term_covariance:
            total += self.term_covariance.log_density(state[TERM_COVARIANCE])
            total -= 0.5 * self.rank * float(np.linalg.slogdet(state[TERM_COVARIANCE])[1])
        return total

    def draw(self, rng: np.random.Generator) -> State:
        state = {BASELINE: rng.normal(self.baseline.mean, self.baseline.sd)}
        for axis, root in self.sqrts.items():
            state[FACTOR_NAMES[axis]] = rng.standard_normal((root.shape[1], self.rank))
        if self.term_covariance:
            terms = self.shape[TERM]
            state[TERM_COVARIANCE] = self.term_covariance.draw_given(np.empty((terms, 0)), rng)
            white = rng.standard_normal((terms, self.rank))
            state[FACTOR_NAMES[TERM]] = self.covariance_sqrt(TERM, state) @ white
        return state
