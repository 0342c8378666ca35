"""The coefficient tensor as a linear function of one factor and the baseline."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.factors import BASELINE, FACTOR_NAMES, INTERVAL, STATION, TERM, Factorisation


class LinearPart:
    """One factor and the baseline, with the other factors held where `state` has them.

    A *position* lists both, whitened, so its prior is standard normal. With no axis, it is the
    baseline alone.
    """

    def __init__(self, factorisation: Factorisation, axis: int | None, state: State) -> None:
        self.prior, self.shape = factorisation.baseline, factorisation.shape
        self.has_factor, self.axis = axis is not None, TERM if axis is None else axis
        if axis is None:
            self.root, white = np.empty((self.shape[TERM], 0)), np.empty((0, 0))
        else:
            self.root, white = factorisation.root(axis, state), factorisation.whitened(axis, state)
        self.rank, self.split = white.shape[1], white.size
        first, second = (factorisation.factor(other, state) for other in range(3) if other != self.axis)
        self.others = first[:, None] * second
        """[first other axis, second other axis, rank]"""
        self.flat_others = self.others.reshape(len(first) * len(second), self.rank)
        baseline = (state[BASELINE] - self.prior.mean) / self.prior.sd
        self.position = np.concatenate([white.ravel(), baseline])

    def _unpack(self, position: Floats) -> tuple[Floats, Floats]:
        white = position[: self.split].reshape(self.root.shape[1], self.rank)
        return white, self.prior.mean + self.prior.sd * position[self.split :]

    def values(self, position: Floats) -> State:
        white, baseline = self._unpack(position)
        factor = self.root @ white if self.axis == TERM else white
        return {BASELINE: baseline} | ({FACTOR_NAMES[self.axis]: factor} if self.has_factor else {})

    def tensor(self, position: Floats) -> Floats:
        white, baseline = self._unpack(position)
        product = (self.root @ white @ self.flat_others.T).reshape(len(self.root), *self.others.shape[:2])
        return np.add(np.moveaxis(product, 0, self.axis), baseline, order="C")

    def pullback(self, gradient: Floats) -> Floats:
        by_factor = np.moveaxis(gradient, self.axis, 0).reshape(len(self.root), -1) @ self.flat_others
        by_baseline = gradient.sum(axis=INTERVAL).sum(axis=0) * self.prior.sd
        return np.concatenate([(self.root.T @ by_factor).ravel(), by_baseline])

    def information(self, per_origin: Floats) -> Floats:
        """The information about a position, from [interval, station, term, term] information."""
        within, cross = self._of_terms(per_origin) if self.axis == TERM else self._of_kernel(per_origin)
        sd = self.prior.sd
        cross = np.tensordot(self.root, cross, (0, 0)).reshape(self.split, len(sd)) * sd
        corner = per_origin.sum(axis=(INTERVAL, STATION)) * np.outer(sd, sd)
        return np.block([[within.reshape(self.split, self.split), cross], [cross.T, corner]])

    def _of_terms(self, per_origin: Floats) -> tuple[Floats, Floats]:
        others, terms = self.flat_others, self.shape[TERM]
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
