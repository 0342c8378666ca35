"""The coefficient tensor as a linear function of some variables, given the rest.

As in `factors`, the tensor over intervals t, stations s and terms k is

    b[t, s, k] = q[k] + sum_r W[t, r] V[s, r] U[k, r].

If only one factor of each column r is *free*, and the other two are held, then b is linear in the
free factors and the baseline q. A *position* x lists them whitened, so that its prior is standard
normal. It holds Z for a factor R Z, where R R' is the prior covariance, and then (q - mean) / sd.

So b = J x + a constant. Given a gradient G in b, and the information H[t, s] about each origin's
coefficients in each interval (a [term, term] matrix),

    the gradient in x is      J' G
    the information in x is   sum_t sum_s J[t, s]' H[t, s] J[t, s].

J is never formed. The sums below are the project's own, and are just the chain rule. For a free
W = R Z, write P[s, k, r] = V[s, r] U[k, r] for the product of the held factors. Then
db[t, s, k] / dZ[a, r] = R[t, a] P[s, k, r], which gives

    the gradient in Z[a, r]:
        sum_t R[t, a] sum_sk P[s, k, r] G[t, s, k]
    the information between Z[a, r] and Z[c, p]:
        sum_t R[t, a] R[t, c] sum_skl P[s, k, r] H[t, s, k, l] P[s, l, p]
    the information between Z[a, r] and q[l]:
        sum_t R[t, a] sum_sk P[s, k, r] H[t, s, k, l]

A free V is the same, with stations and intervals exchanged. The other two cases are written out
where they are computed.
"""

from collections.abc import Sequence

import numpy as np

from taproute.arrays import Floats, Ints, State
from taproute.model.choice.factors import BASELINE, FACTOR_NAMES, Factorisation, cp_tensor
from taproute.model.choice.kernel_matrices import AXES, INTERVAL, STATION, TERM


class _FreeColumns:
    """The columns whose free factor is on one axis.

    Their stretch of a position is Z, flattened from [direction, column]. A *direction* is a column
    of the square root R.
    """

    def __init__(
        self, axis: int, columns: Ints, sqrt: Floats, factors: list[Floats], first: int
    ) -> None:
        self.axis = axis
        self.columns = columns
        self.sqrt = sqrt
        """R, as [position on the axis, direction]."""
        self.factors = [factor[:, columns] for factor in factors]
        self.size = sqrt.shape[1] * len(columns)
        self.place = slice(first, first + self.size)
        """Where Z is in a position."""

        held_axes = [other for other in AXES if other != axis]
        self._free_axis_first = [axis, *held_axes]
        self._held = self.factors[held_axes[0]][:, None] * self.factors[held_axes[1]]
        """P, as [first held axis, second held axis, column]."""
        self._flat_held = self._held.reshape(-1, len(columns))

    def whitened(self, position: Floats) -> Floats:
        """Z, as [direction, column]."""
        return position[self.place].reshape(-1, len(self.columns))

    def pullback(self, grad_tensor: Floats) -> Floats:
        """The gradient in the flattened Z."""
        unfolded = grad_tensor.transpose(self._free_axis_first).reshape(len(self.sqrt), -1)
        grad_factor = unfolded @ self._flat_held
        return (self.sqrt.T @ grad_factor).ravel()

    def information(self, origin_information: Floats) -> tuple[Floats, Floats]:
        """The information within the flattened Z, and that between it and the baseline q."""
        if self.axis == TERM:
            within, factor_and_baseline = self._term_information(origin_information)
        else:
            within, factor_and_baseline = self._kernel_information(origin_information)
        with_baseline = self.sqrt.T @ factor_and_baseline.reshape(len(self.sqrt), -1)
        return within.reshape(self.size, self.size), with_baseline.reshape(self.size, -1)

    def _term_information(self, origin_information: Floats) -> tuple[Floats, Floats]:
        """For a free U, with P[t, s, r] = W[t, r] V[s, r].

        The information between U[k, r] and U[l, p] is sum_ts P[t, s, r] H[t, s, k, l] P[t, s, p].
        Returns that whitened, as [direction, column, direction, column], and the information
        between U and q, as [term, column, term].
        """
        held = self._flat_held
        terms = len(self.sqrt)
        columns = len(self.columns)
        unfolded = origin_information.reshape(len(held), -1).T  # [term x term, interval x station]
        within_factor = (unfolded[:, None] * held.T.copy()) @ held
        within_factor = within_factor.reshape(terms, terms, columns, columns)
        within = np.einsum("ka,klrp,lb->arbp", self.sqrt, within_factor, self.sqrt)
        factor_and_baseline = (unfolded @ held).reshape(terms, terms, columns).mT
        return within, factor_and_baseline

    def _kernel_information(self, origin_information: Floats) -> tuple[Floats, Floats]:
        """For a free W or V.

        Returns the information within Z, as [direction, column, direction, column], and that
        between the factor and q, as [position on the axis, column, term].
        """
        length, directions = self.sqrt.shape
        columns = len(self.columns)
        free_axis_first = origin_information.transpose(*self._free_axis_first, 3).copy()
        held_products = np.einsum("jkr,jlp->jklrp", self._held, self._held)
        # Different stations (or intervals) share no trips, so only the kernel couples them. This
        # [position on the axis, column, column] array is therefore all the factor's information.
        within_factor = np.tensordot(free_axis_first, held_products, 3)

        within = np.empty((directions, columns, directions, columns))
        for column in range(columns):
            for other in range(column + 1):
                whitened = (self.sqrt.T * within_factor[:, column, other]) @ self.sqrt
                within[:, column, :, other] = whitened
                within[:, other, :, column] = whitened

        unfolded = free_axis_first.reshape(length, len(self._flat_held), -1)
        return within, self._flat_held.T @ unfolded


def _information_between(
    intervals: _FreeColumns, stations: _FreeColumns, origin_information: Floats
) -> Floats:
    """The information between the Z of some columns r with W free, and of others p with V free.

    Before whitening, that between W[t, r] and V[s, p] is

        V[s, r] W[t, p] sum_kl U[k, r] H[t, s, k, l] U[l, p].
    """
    term_products = np.einsum("kr,lp->rpkl", intervals.factors[TERM], stations.factors[TERM])
    between_factors = np.tensordot(term_products, origin_information, ((2, 3), (2, 3)))  # [r,p,t,s]
    between_factors *= intervals.factors[STATION].T[:, None, None]
    between_factors *= stations.factors[INTERVAL].T[..., None]
    whitened = intervals.sqrt.T @ between_factors @ stations.sqrt
    return whitened.transpose(2, 0, 3, 1).reshape(intervals.size, stations.size)


class FactorMap:
    """The map from a position to the tensor, with everything else held as it is in one state.

    The baseline is always in the position, because it trades off against every factor. Columns may
    differ in whether their interval or their station factor is free. One column can then hand its
    effect over to another, which no move of a single factor allows.
    """

    def __init__(self, factorisation: Factorisation, axes: Sequence[int], state: State) -> None:
        """`axes` has each column's free axis. If it is empty, only the baseline is free."""
        if TERM in axes and len(set(axes)) > 1:
            raise ValueError("The term factor moves alone.")
        self.state = state
        self.prior = factorisation.baseline
        self.factors = [factorisation.factor(axis, state) for axis in AXES]
        self.baseline_start = 0
        """Where the baseline starts in a position."""

        self._free: list[_FreeColumns] = []
        whitened_factors = []
        for axis in sorted(set(axes)):
            columns = np.flatnonzero(np.equal(axes, axis))
            sqrt = factorisation.covariance_sqrt(axis, state)
            free = _FreeColumns(axis, columns, sqrt, self.factors, first=self.baseline_start)
            self._free.append(free)
            self.baseline_start += free.size
            whitened_factors.append(factorisation.whitened(axis, state)[:, columns].ravel())

        whitened_baseline = (state[BASELINE] - self.prior.mean) / self.prior.sd
        self.position = np.concatenate([*whitened_factors, whitened_baseline])
        """The position of `state`."""

    def _baseline(self, position: Floats) -> Floats:
        return self.prior.mean + self.prior.sd * position[self.baseline_start :]

    def values(self, position: Floats) -> State:
        """The variables that a position sets."""
        values = {BASELINE: self._baseline(position)}
        for free in self._free:
            name = FACTOR_NAMES[free.axis]
            whitened = free.whitened(position)
            values[name] = self.state[name].copy()
            # A state holds the term factor as it is, and the others whitened.
            values[name][:, free.columns] = free.sqrt @ whitened if free.axis == TERM else whitened
        return values

    def tensor(self, position: Floats) -> Floats:
        """[interval, station, term]: the coefficients, before their signs are enforced."""
        factors = [factor.copy() for factor in self.factors]
        for free in self._free:
            factors[free.axis][:, free.columns] = free.sqrt @ free.whitened(position)
        return cp_tensor(factors, self._baseline(position))

    def pullback(self, grad_tensor: Floats) -> Floats:
        """The gradient in the position, from that in the tensor."""
        grad_factors = [free.pullback(grad_tensor) for free in self._free]
        grad_baseline = _sum_over_origins(grad_tensor) * self.prior.sd
        return np.concatenate([*grad_factors, grad_baseline])

    def information(self, origin_information: Floats) -> Floats:
        """The information about a position, from H as [interval, station, term, term]."""
        size = len(self.position)
        total = np.empty((size, size))
        baseline = slice(self.baseline_start, None)
        sd = self.prior.sd

        def set_both_sides(rows: slice, columns: slice, values: Floats) -> None:
            total[rows, columns] = values
            total[columns, rows] = values.T

        for free in self._free:
            total[free.place, free.place], with_baseline = free.information(origin_information)
            set_both_sides(free.place, baseline, with_baseline * sd)
        if len(self._free) > 1:
            intervals, stations = self._free
            between = _information_between(intervals, stations, origin_information)
            set_both_sides(intervals.place, stations.place, between)
        total[baseline, baseline] = _sum_over_origins(origin_information) * np.outer(sd, sd)
        return total


def _sum_over_origins(values: Floats) -> Floats:
    """Sums an [interval, station, ...] array over its first two axes."""
    return values.sum(axis=0).sum(axis=0)


def factor_map(factorisation: Factorisation, axis: int | None, state: State) -> FactorMap:
    """The map of one whole factor and the baseline. With no axis, that of the baseline alone."""
    axes = [] if axis is None else [axis] * factorisation.rank
    return FactorMap(factorisation, axes, state)
