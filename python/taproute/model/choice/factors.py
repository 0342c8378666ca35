"""The coefficients as a baseline plus a low-rank tensor, and their prior.

**The tensor.** The coefficient of term k, for trips from station s in interval t, is

    b[t, s, k] = q[k] + sum_r W[t, r] V[s, r] U[k, r]

This is a canonical polyadic (CP) decomposition (Kolda and Bader 2009, Tensor decompositions and
applications), used as in the paper (Chen, Schmidt, Ma and Sun, arXiv 2507.22403). The number of
columns r is the *rank*. The variables, and the priors of each column, are

    `baseline`          q      independent normals
    `interval_factors`  W      N(0, K_T), for a kernel K_T over intervals
    `station_factors`   V      N(0, K_S), for a kernel K_S over stations
    `term_factors`      U      N(0, K_U)
    `term_covariance`   K_U    inverse Wishart

Simpler structures fix some factors. W or V with no kernel is all ones. U with no K_U is the
identity, so that each term has a column to itself.

**Whitening.** The state holds W and V whitened. With R R' the kernel's matrix, the paper's factor
is R Z, and the variable is Z, whose prior is standard normal. U is held as it is, which keeps K_U
conjugate.

**The inverse Wishart.** With the scale matrix Omega and nu degrees of freedom, a p x p covariance K
has the density

    log p(K) = -((nu + p + 1) log|K| + trace(Omega K^-1)) / 2 + a constant.

Given n columns U drawn from N(0, K), it is inverse Wishart with Omega + U U' and nu + n. Bartlett's
decomposition draws from it (Smith and Hocking 1972, Algorithm AS 53: Wishart variate generator).
Let A be lower triangular, with standard normals below its diagonal, and with A[i, i]^2 chi-squared
on nu - i degrees of freedom, counting i from 0. Then A A' is Wishart with the identity as its
scale, and with C C' = Omega,

    K = C (A A')^-1 C' = B' B,    where B = A^-1 C'.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from taproute.arrays import Floats, State
from taproute.model.choice.kernel_matrices import AXES, TERM
from taproute.plugins import Axis

BASELINE = "baseline"
FACTOR_NAMES = ("interval_factors", "station_factors", "term_factors")
"""The variable for each axis of the tensor."""
TERM_COVARIANCE = "term_covariance"


def cp_tensor(factors: list[Floats], baseline: Floats) -> Floats:
    """[interval, station, term] coefficients, from the factors W, V and U and the baseline q."""
    intervals, stations, terms = factors
    rank = terms.shape[1]
    station_term_products = (stations[:, None] * terms).reshape(len(stations) * len(terms), rank)
    flat = intervals @ station_term_products.T + np.tile(baseline, len(stations))
    return flat.reshape(len(intervals), len(stations), len(terms))


@dataclass(frozen=True)
class Baseline:
    """Independent normal priors on the network-wide coefficients, with an entry for each term."""

    mean: Floats
    sd: Floats
    start: Floats
    """Where chains start."""


@dataclass(frozen=True)
class InverseWishart:
    """The prior on K_U, the covariance of each column of the term factor."""

    scale: float
    """Omega is this times the identity."""
    degrees_of_freedom: float

    def draw_given(self, columns: Floats, rng: np.random.Generator) -> Floats:
        """Draws the covariance, given [term, n] columns that are N(0, covariance). n may be 0."""
        terms, count = columns.shape
        scale_matrix = self.scale * np.eye(terms) + columns @ columns.T
        degrees_of_freedom = self.degrees_of_freedom + count
        # scipy.stats has Bartlett's decomposition too, but takes a second to import.
        bartlett = np.tril(rng.standard_normal((terms, terms)), -1)
        bartlett += np.diag(np.sqrt(rng.chisquare(degrees_of_freedom - np.arange(terms))))
        scale_cholesky = np.linalg.cholesky(scale_matrix)
        covariance_sqrt = solve_triangular(bartlett, scale_cholesky.T, lower=True)
        return covariance_sqrt.T @ covariance_sqrt

    def log_density(self, covariance: Floats) -> float:
        """The log density, up to a constant."""
        power = self.degrees_of_freedom + len(covariance) + 1
        trace = self.scale * np.trace(np.linalg.inv(covariance))
        _, log_determinant = np.linalg.slogdet(covariance)
        return -0.5 * float(power * log_determinant + trace)


@dataclass(frozen=True)
class Factorisation:
    """Which factors a model has, their priors, and the tensor that they make.

    An `axis` is one of `INTERVAL`, `STATION` and `TERM`.
    """

    baseline: Baseline
    stations: Axis
    intervals: Axis
    sqrts: dict[int, Floats]
    """The kernel's square root R, for each of `INTERVAL` and `STATION` that has a kernel."""
    rank: int = 0
    term_covariance: InverseWishart | None = None
    """Without it there are no term factors: each term has a column to itself."""
    groups: tuple[str, ...] = ()
    """With passenger groups, the station axis lists every station for each group in turn."""
    sqrts_at: Callable[[State], dict[int, Floats]] | None = None
    """Takes the place of `sqrts` where the kernels' options are learned."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """The tensor's shape."""
        origins = len(self.stations.labels) * max(len(self.groups), 1)
        return len(self.intervals.labels), origins, len(self.baseline.mean)

    @property
    def free_axes(self) -> list[int]:
        """The axes whose factors are sampled."""
        return [*self.sqrts, TERM] if self.term_covariance else list(self.sqrts)

    @property
    def factor_variables(self) -> tuple[str, ...]:
        return tuple(FACTOR_NAMES[axis] for axis in self.free_axes)

    @property
    def variables(self) -> tuple[str, ...]:
        if self.term_covariance:
            return (BASELINE, *self.factor_variables, TERM_COVARIANCE)
        return (BASELINE, *self.factor_variables)

    def covariance_sqrt(self, axis: int, state: State) -> Floats:
        """R, where R R' is the prior covariance of each column of a free factor."""
        if axis == TERM:
            return np.linalg.cholesky(state[TERM_COVARIANCE]).astype(float)
        sqrts = self.sqrts_at(state) if self.sqrts_at else self.sqrts
        return sqrts[axis]

    def whitened(self, axis: int, state: State) -> Floats:
        """Z, where R Z is a free factor. Its prior is standard normal."""
        values = state[FACTOR_NAMES[axis]]
        if axis == TERM:
            return solve_triangular(self.covariance_sqrt(TERM, state), values, lower=True)
        return values

    def factor(self, axis: int, state: State) -> Floats:
        """The paper's W, V or U, free or fixed, as [position on the axis, column]."""
        if axis == TERM:
            if self.term_covariance:
                return state[FACTOR_NAMES[TERM]]
            return np.eye(self.shape[TERM], self.rank)
        if axis in self.sqrts:
            return self.covariance_sqrt(axis, state) @ state[FACTOR_NAMES[axis]]
        return np.ones((self.shape[axis], self.rank))

    def tensor(self, state: State) -> Floats:
        """[interval, station, term]: the coefficients, before their signs are enforced."""
        return cp_tensor([self.factor(axis, state) for axis in AXES], state[BASELINE])

    def log_prior(self, state: State) -> float:
        """The log prior density of all of `variables`, up to a constant."""
        standard_normals = [(state[BASELINE] - self.baseline.mean) / self.baseline.sd]
        standard_normals += [self.whitened(axis, state) for axis in self.free_axes]
        log_density = -0.5 * sum(float(np.sum(values**2)) for values in standard_normals)
        if self.term_covariance:
            covariance = state[TERM_COVARIANCE]
            log_density += self.term_covariance.log_density(covariance)
            # U is not held whitened, so the normaliser of each of its columns depends on K_U.
            _, log_determinant = np.linalg.slogdet(covariance)
            log_density -= 0.5 * self.rank * float(log_determinant)
        return log_density

    def draw(self, rng: np.random.Generator) -> State:
        """Draws all of `variables` from the prior."""
        state = {BASELINE: rng.normal(self.baseline.mean, self.baseline.sd)}
        for axis, sqrt in self.sqrts.items():
            state[FACTOR_NAMES[axis]] = rng.standard_normal((sqrt.shape[1], self.rank))
        if self.term_covariance:
            terms = self.shape[TERM]
            no_columns = np.empty((terms, 0))
            state[TERM_COVARIANCE] = self.term_covariance.draw_given(no_columns, rng)
            whitened = rng.standard_normal((terms, self.rank))
            state[FACTOR_NAMES[TERM]] = self.covariance_sqrt(TERM, state) @ whitened
        return state
