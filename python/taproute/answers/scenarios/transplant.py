"""A run's draws, moved onto a changed network."""

from dataclasses import replace

import numpy as np

from taproute.answers.cost_matching import UNSEEN, counterparts
from taproute.arrays import Floats
from taproute.model.draw import Draw
from taproute.model.model import Model
from taproute.plugins.parameters import with_values

_LEAST_SHARE_KEPT = 0.25
"""Of a boarding time, however much shorter the headway."""
_JITTER = 1e-8
_SIGN_BOUNDS = {"any": (-np.inf, np.inf), "negative": (-np.inf, 0), "positive": (0, np.inf)}


def prior_centres(model: Model) -> Floats:
    """[interval, cost]"""
    return model.cost_field.prior.mean[:, : len(model.costs)]


class Transplant:
    def __init__(self, fitted: Model, model: Model, parameters: dict[str, float]) -> None:
        """`parameters` gives a learned kernel its options."""
        self.fitted, self.model = fitted, model
        self._source = counterparts(model.costs, fitted.costs)
        self._before, self._after = prior_centres(fitted), prior_centres(model)
        self._is_boarding = model.costs["element"].is_in(["access", "transfer"]).to_numpy()
        self._old, stations = len(fitted.paths.network.stations), model.factorisation.stations
        kernel = (
            with_values(model.spec.coefficients, "coefficients", parameters)
            .factors()
            .station_kernel
        )
        if len(stations.labels) > self._old:
            matrix = np.array(kernel.matrix(stations)) if kernel else np.eye(len(stations.labels))
            matrix /= matrix.diagonal().mean()
            known, cross = matrix[: self._old, : self._old], matrix[self._old :, : self._old]
            self._weights = np.linalg.solve(known + _JITTER * np.eye(self._old), cross.T).T
            values, vectors = np.linalg.eigh(
                matrix[self._old :, self._old :] - self._weights @ cross.T
            )
            self._root = vectors * np.sqrt(np.maximum(values, 0))

    def __call__(self, draw: Draw, rng: np.random.Generator) -> Draw:
        return replace(
            draw,
            seconds=self._seconds(draw.seconds, rng),
            coefficients=self._coefficients(draw.coefficients, rng),
        )

    def _seconds(self, fitted: Floats, rng: np.random.Generator) -> Floats:
        """Each cost keeps the gap from its timetable that the fit found. A new cost borrows the
        gap of a random one of its component, and so is as uncertain as those are varied."""
        source, unseen = self._source.copy(), self._source == UNSEEN
        for component in np.unique(self.model.component_of_cost[unseen]):
            own = unseen & (self.model.component_of_cost == component)
            donors = np.flatnonzero(self.fitted.component_of_cost == component)
            source[own] = rng.choice(donors if len(donors) else len(self.fitted.costs), own.sum())
        seconds, before = fitted[:, source], self._before[:, source]
        change = np.maximum(self._after - before, (_LEAST_SHARE_KEPT - 1) * np.abs(seconds))
        carried = np.where(
            self._is_boarding & ~unseen, seconds + change, seconds * (self._after / before)
        )
        return np.ascontiguousarray(carried)

    def _coefficients(self, fitted: Floats, rng: np.random.Generator) -> Floats:
        """A new station's are drawn from the station kernel, given those of all the others."""
        intervals, origins, terms = self.model.factorisation.shape
        if origins == fitted.shape[1]:
            return fitted
        old = fitted.reshape(intervals, -1, self._old, terms)
        centre, spread = old.mean(axis=2, keepdims=True), old.std(axis=2, keepdims=True)
        noise = self._root @ rng.standard_normal((len(self._root), terms))
        new = centre + self._weights @ (old - centre) + spread * noise
        low, high = np.transpose([_SIGN_BOUNDS[term.sign] for term in self.model.terms.values()])
        return np.concatenate([old, new.clip(low, high)], axis=2).reshape(intervals, origins, terms)
