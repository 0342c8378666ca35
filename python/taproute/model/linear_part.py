"""The coefficient tensor as a linear function of some variables, given the rest.

A *position* lists those variables whitened, so that its prior is standard normal.
"""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.factors import BASELINE, FACTOR_NAMES, Factorisation
from taproute.model.roots import INTERVAL, STATION, TERM


class BaselinePart:
    def __init__(self, factorisation: Factorisation, state: State) -> None:
        self.prior = factorisation.baseline
        self.rest = factorisation.tensor(state) - state[BASELINE]
        self.position = (state[BASELINE] - self.prior.mean) / self.prior.sd

    def values(self, position: Floats) -> State:
        return {BASELINE: self.prior.mean + self.prior.sd * position}

    def tensor(self, position: Floats) -> Floats:
        return self.rest + self.values(position)[BASELINE]

    def pullback(self, gradient: Floats) -> Floats:
        return gradient.sum(axis=INTERVAL).sum(axis=0) * self.prior.sd

    def information(self, per_origin: Floats) -> Floats:
        """The information about a position, from [interval, station, term, term] information."""
        return per_origin.sum(axis=(INTERVAL, STATION)) * np.outer(self.prior.sd, self.prior.sd)


class FactorPart:
    """One factor, then the baseline, which trades off against every factor."""

    def __init__(self, factorisation: Factorisation, axis: int, state: State) -> None:
        self.axis, self.rank = axis, factorisation.rank
        self.root, self.baseline = (
            factorisation.root(axis, state),
            BaselinePart(factorisation, state),
        )
        first, second = (factorisation.factor(other, state) for other in range(3) if other != axis)
        self.others = first[:, None] * second
        """[first other axis, second other axis, rank]"""
        self.flat_others = self.others.reshape(-1, self.rank)
        white = factorisation.whitened(axis, state)
        self.split = white.size
        self.position = np.concatenate([white.ravel(), self.baseline.position])

    def values(self, position: Floats) -> State:
        white = position[: self.split].reshape(-1, self.rank)
        factor = self.root @ white if self.axis == TERM else white
        return {FACTOR_NAMES[self.axis]: factor} | self.baseline.values(position[self.split :])

    def tensor(self, position: Floats) -> Floats:
        factor = self.root @ position[: self.split].reshape(-1, self.rank)
        product = (factor @ self.flat_others.T).reshape(-1, *self.others.shape[:2])
        baseline = self.baseline.values(position[self.split :])[BASELINE]
        return np.add(np.moveaxis(product, 0, self.axis), baseline, order="C")

    def pullback(self, gradient: Floats) -> Floats:
        by_factor = (
            np.moveaxis(gradient, self.axis, 0).reshape(len(self.root), -1) @ self.flat_others
        )
        return np.concatenate([(self.root.T @ by_factor).ravel(), self.baseline.pullback(gradient)])

    def information(self, per_origin: Floats) -> Floats:
        within, cross = (
            self._of_terms(per_origin) if self.axis == TERM else self._of_kernel(per_origin)
        )
        cross = (
            np.tensordot(self.root, cross, (0, 0)).reshape(self.split, -1) * self.baseline.prior.sd
        )
        corner = self.baseline.information(per_origin)
        return np.block([[within.reshape(self.split, -1), cross], [cross.T, corner]])

    def _of_terms(self, per_origin: Floats) -> tuple[Floats, Floats]:
        others, terms = self.flat_others, len(self.root)
        weighted = per_origin.reshape(-1, terms, 1, terms) * others[:, None, :, None]
        within = np.tensordot(weighted, others, (0, 0))
        return np.einsum("ka,krlp,lb->arbp", self.root, within, self.root), weighted.sum(axis=0)

    def _of_kernel(self, per_origin: Floats) -> tuple[Floats, Floats]:
        # Different stations (or intervals) share no trips, so only the kernel couples them.
        by_position = np.moveaxis(per_origin, self.axis, 0)
        products = np.einsum("jkr,jlp->jklrp", self.others, self.others)
        blocks = np.tensordot(by_position, products, 3)
        size = self.root.shape[1]
        within = np.empty((size, self.rank, size, self.rank))
        for r, p in zip(*np.triu_indices(self.rank), strict=True):
            within[:, r, :, p] = within[:, p, :, r] = (self.root.T * blocks[:, r, p]) @ self.root
        cross = np.tensordot(by_position, self.others, ((1, 2), (0, 1)))
        return within, cross.transpose(0, 2, 1)


LinearPart = BaselinePart | FactorPart


def linear_part(factorisation: Factorisation, axis: int | None, state: State) -> LinearPart:
    """With no axis, the baseline alone."""
    return (
        BaselinePart(factorisation, state)
        if axis is None
        else FactorPart(factorisation, axis, state)
    )
