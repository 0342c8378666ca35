"""The coefficient tensor as a linear function of some variables, given the rest.

A *position* lists those variables whitened, so that its prior is standard normal.
"""

from collections.abc import Sequence

import numpy as np

from taproute.arrays import Floats, Ints, State
from taproute.model.choice.factors import BASELINE, FACTOR_NAMES, Factorisation, cp_tensor
from taproute.model.choice.kernel_matrices import INTERVAL, STATION, TERM


class _Columns:
    """Some columns of one factor. Its part of a position is [direction of the root, column]."""

    def __init__(
        self, axis: int, columns: Ints, root: Floats, factors: list[Floats], first: int
    ) -> None:
        self.axis, self.columns, self.root = axis, columns, root
        self.factors = [factor[:, columns] for factor in factors]
        self.axis_first = [axis, *(at for at in range(3) if at != axis)]
        one, other = (self.factors[at] for at in self.axis_first[1:])
        self.others = one[:, None] * other
        """[first other axis, second other axis, column]"""
        self.flat_others = self.others.reshape(-1, len(columns))
        self.place = slice(first, first + root.shape[1] * len(columns))

    def white(self, position: Floats) -> Floats:
        return position[self.place].reshape(-1, len(self.columns))

    def pullback(self, gradient: Floats) -> Floats:
        along = gradient.transpose(self.axis_first).reshape(len(self.root), -1)
        return (self.root.T @ (along @ self.flat_others)).ravel()

    def information(self, per_origin: Floats) -> tuple[Floats, Floats]:
        """That within these columns, and that between them and each term's coefficient."""
        of_axis = self._of_terms if self.axis == TERM else self._of_kernel
        within, cross = of_axis(per_origin)
        size = self.place.stop - self.place.start
        cross = self.root.T @ cross.reshape(len(self.root), -1)
        return within.reshape(size, size), cross.reshape(size, -1)

    def _of_terms(self, per_origin: Floats) -> tuple[Floats, Floats]:
        others, terms = self.flat_others, len(self.root)
        entries, by_column = per_origin.reshape(len(others), -1).T, others.T.copy()
        within = ((entries[:, None] * by_column) @ others).reshape(terms, terms, len(by_column), -1)
        cross = (entries @ others).reshape(terms, terms, -1).mT
        return np.einsum("ka,klrp,lb->arbp", self.root, within, self.root), cross

    def _of_kernel(self, per_origin: Floats) -> tuple[Floats, Floats]:
        # Different stations (or intervals) share no trips, so only the kernel couples them.
        by_position = per_origin.transpose(*self.axis_first, 3).copy()
        products = np.einsum("jkr,jlp->jklrp", self.others, self.others)
        blocks = np.tensordot(by_position, products, 3)
        size, count = self.root.shape[1], len(self.columns)
        within = np.empty((size, count, size, count))
        for r in range(count):
            for p in range(r + 1):
                within[:, r, :, p] = within[:, p, :, r] = (
                    self.root.T * blocks[:, r, p]
                ) @ self.root
        cross = self.flat_others.T @ by_position.reshape(len(self.root), len(self.flat_others), -1)
        return within, cross


def _between(intervals: _Columns, stations: _Columns, per_origin: Floats) -> Floats:
    """The information between some interval columns and some other station columns."""
    pairs = np.einsum("kr,lp->rpkl", intervals.factors[TERM], stations.factors[TERM])
    shared = np.tensordot(pairs, per_origin, ((2, 3), (2, 3)))
    shared *= intervals.factors[STATION].T[:, None, None]
    shared *= stations.factors[INTERVAL].T[..., None]
    between = (intervals.root.T @ shared @ stations.root).transpose(2, 0, 3, 1)
    return between.reshape(len(between) * len(pairs), -1)


class FactorMap:
    """One factor of each column, then the baseline, which trades off against every factor.

    Columns may differ in whether their interval or their station factor is free. One product can
    then hand a pattern over to another, which no move of a single factor allows.
    """

    def __init__(self, factorisation: Factorisation, axes: Sequence[int], state: State) -> None:
        """`axes` has each column's free axis, or is empty."""
        if TERM in axes and len(set(axes)) > 1:
            raise ValueError("The term factor moves alone.")
        self.state, self.prior, self.split = state, factorisation.baseline, 0
        self.factors = [factorisation.factor(axis, state) for axis in range(3)]
        self.pieces, whites = [], []
        for axis in sorted(set(axes)):
            columns, root = (
                np.flatnonzero(np.equal(axes, axis)),
                factorisation.covariance_sqrt(axis, state),
            )
            self.pieces.append(_Columns(axis, columns, root, self.factors, self.split))
            whites.append(factorisation.whitened(axis, state)[:, columns].ravel())
            self.split += whites[-1].size
        baseline = (state[BASELINE] - self.prior.mean) / self.prior.sd
        self.position = np.concatenate([*whites, baseline])

    def _baseline(self, position: Floats) -> Floats:
        return self.prior.mean + self.prior.sd * position[self.split :]

    def values(self, position: Floats) -> State:
        values = {BASELINE: self._baseline(position)}
        for piece in self.pieces:
            name, white = FACTOR_NAMES[piece.axis], piece.white(position)
            values[name] = self.state[name].copy()
            values[name][:, piece.columns] = piece.root @ white if piece.axis == TERM else white
        return values

    def tensor(self, position: Floats) -> Floats:
        factors = [factor.copy() for factor in self.factors]
        for piece in self.pieces:
            factors[piece.axis][:, piece.columns] = piece.root @ piece.white(position)
        return cp_tensor(factors, self._baseline(position))

    def pullback(self, gradient: Floats) -> Floats:
        by_baseline = gradient.sum(axis=INTERVAL).sum(axis=0) * self.prior.sd
        return np.concatenate([*(piece.pullback(gradient) for piece in self.pieces), by_baseline])

    def information(self, per_origin: Floats) -> Floats:
        """The information about a position, from [interval, station, term, term] information."""
        total, baseline = np.empty((len(self.position),) * 2), slice(self.split, None)

        def put(rows: slice, columns: slice, block: Floats) -> None:
            total[rows, columns], total[columns, rows] = block, block.T

        for piece in self.pieces:
            total[piece.place, piece.place], cross = piece.information(per_origin)
            put(piece.place, baseline, cross * self.prior.sd)
        if len(self.pieces) > 1:
            intervals, stations = self.pieces
            put(intervals.place, stations.place, _between(intervals, stations, per_origin))
        corner = per_origin.sum(axis=INTERVAL).sum(axis=0) * np.outer(self.prior.sd, self.prior.sd)
        total[baseline, baseline] = corner
        return total


def factor_map(factorisation: Factorisation, axis: int | None, state: State) -> FactorMap:
    """One whole factor with the baseline. With no axis, the baseline alone."""
    return FactorMap(factorisation, [] if axis is None else [axis] * factorisation.rank, state)
