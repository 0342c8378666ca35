"""A run's draws, moved onto a changed network.

**Costs.** The rule is this project's own: a cost keeps the gap from its timetable that the fit
found. Let x be its fitted value, and m and m' the centres of its prior before and after. Then

    x' = x m' / m                          for most costs
    x' = x + max(m' - m, -0.75 |x|)        for a fitted access or transfer

The second is additive because a new headway changes the wait, but not the walk. A cost that the fit
did not have uses the first rule, with the x and m of a random fitted cost of its component. It is
therefore as uncertain as those costs are varied. A railway's costs are instead rebuilt from its
walks, trains and track, by `RailwayTransplant`.

**Coefficients.** Those of new stations are drawn from a Gaussian process over stations, given the
old stations' (Rasmussen and Williams, 2006, Gaussian Processes for Machine Learning, section 2.2).
For one term, interval and passenger group, let b be the old stations' coefficients, with mean c and
sd s. Let K be the station kernel, scaled to a mean variance of 1, over old (o) and new (n). Then

    b_new = c + W (b - c) + s L z,    W = K_no K_oo^-1,    L L' = K_nn - W K_on,    z ~ N(0, I)

A term has the same z in every interval and group. The result is clipped to the term's sign.
"""

from dataclasses import replace

import numpy as np

from taproute.answers.cost_matching import UNSEEN, matching_costs
from taproute.answers.scenarios.railway_transplant import RailwayTransplant
from taproute.arrays import Floats, Ints
from taproute.model.draw import Draw
from taproute.model.likings.features import LikingValues
from taproute.model.model import Model
from taproute.plugins.parameters import with_values

_LEAST_FRACTION_KEPT = 0.25
"""A boarding time keeps this much of itself, however much shorter the headway."""
_JITTER = 1e-8
_SIGN_BOUNDS = {"any": (-np.inf, np.inf), "negative": (-np.inf, 0), "positive": (0, np.inf)}


class Transplant:
    """Turns a draw of the `fitted` model into one of `model`, whose network may differ."""

    def __init__(self, fitted: Model, model: Model, parameters: dict[str, float]) -> None:
        """`parameters` gives a learned kernel its options."""
        self._fitted = fitted
        self._model = model
        self._matches = matching_costs(model.costs, fitted.costs)
        self._centres_before = fitted.prior_centres()
        self._centres_after = model.prior_centres()
        self._is_boarding = model.costs["element"].is_in(["access", "transfer"]).to_numpy()
        self._railway = RailwayTransplant(fitted, model) if model.railway else None
        self._features = _matching_features(fitted, model)
        self._old_stations = len(fitted.paths.network.stations)
        if len(model.factorisation.stations.labels) > self._old_stations:
            covariance = _station_covariance(model, parameters)
            self._weights, self._conditional_sqrt = _condition(covariance, self._old_stations)

    def __call__(self, draw: Draw, rng: np.random.Generator) -> Draw:
        railway = None
        if self._railway and draw.railway is not None:
            seconds, railway = self._railway(draw.railway, rng)
        else:
            seconds = self._carry_costs(draw.seconds, rng)
        coefficients = self._extend_coefficients(draw.coefficients, rng)
        likings = None if draw.likings is None else self._carry_likings(draw.likings, rng)
        return replace(
            draw, seconds=seconds, coefficients=coefficients, railway=railway, likings=likings
        )

    def _carry_likings(self, likings: Floats, rng: np.random.Generator) -> Floats:
        """A feature that the fit did not have gets a liking from the prior, given the draw's sd."""
        values = LikingValues.unpack(likings)
        carried = values.of_feature[self._features]
        is_new = self._features == UNSEEN
        carried[is_new] = rng.normal(0, values.sd, is_new.sum())
        return replace(values, of_feature=carried).packed()

    def _carry_costs(self, fitted_seconds: Floats, rng: np.random.Generator) -> Floats:
        """The [interval, cost] seconds of the changed network."""
        source = self._draw_sources(rng)
        seconds = fitted_seconds[:, source]
        before = self._centres_before[:, source]
        after = self._centres_after
        shift = np.maximum(after - before, (_LEAST_FRACTION_KEPT - 1) * np.abs(seconds))
        is_shifted = self._is_boarding & (self._matches != UNSEEN)
        carried = np.where(is_shifted, seconds + shift, seconds * (after / before))
        return np.ascontiguousarray(carried)

    def _draw_sources(self, rng: np.random.Generator) -> Ints:
        """The fitted cost that each cost comes from: its match, or else a random donor."""
        source = self._matches.copy()
        unseen = self._matches == UNSEEN
        for component in np.unique(self._model.component_of_cost[unseen]):
            needs_donor = unseen & (self._model.component_of_cost == component)
            donors = np.flatnonzero(self._fitted.component_of_cost == component)
            if not len(donors):
                donors = np.arange(len(self._fitted.costs))
            source[needs_donor] = rng.choice(donors, needs_donor.sum())
        return source

    def _extend_coefficients(self, coefficients: Floats, rng: np.random.Generator) -> Floats:
        """The [interval, origin, term] coefficients, with those of any new stations."""
        intervals, origins, terms = self._model.factorisation.shape
        if origins == coefficients.shape[1]:
            return coefficients
        # This is [interval, group, station, term].
        old = coefficients.reshape(intervals, -1, self._old_stations, terms)
        mean = old.mean(axis=2, keepdims=True)
        sd = old.std(axis=2, keepdims=True)
        new_stations = len(self._conditional_sqrt)
        noise = self._conditional_sqrt @ rng.standard_normal((new_stations, terms))
        new = mean + self._weights @ (old - mean) + sd * noise
        low, high = np.transpose([_SIGN_BOUNDS[term.sign] for term in self._model.terms.values()])
        return np.concatenate([old, new.clip(low, high)], axis=2).reshape(intervals, origins, terms)


def _matching_features(fitted: Model, model: Model) -> Ints:
    """Each feature's position among the fitted ones, or `UNSEEN`."""
    if not (fitted.features and model.features):
        return np.zeros(0, np.int64)
    position = {label: index for index, label in enumerate(fitted.features.labels.rows())}
    return np.array([position.get(label, UNSEEN) for label in model.features.labels.rows()])


def _station_covariance(model: Model, parameters: dict[str, float]) -> Floats:
    """K, scaled to a mean variance of 1. With no kernel, stations are independent."""
    stations = model.factorisation.stations
    structure = with_values(model.spec.coefficients, "coefficients", parameters)
    kernel = structure.factors().station_kernel
    covariance = np.array(kernel.matrix(stations)) if kernel else np.eye(len(stations.labels))
    covariance /= covariance.diagonal().mean()
    return covariance


def _condition(covariance: Floats, old: int) -> tuple[Floats, Floats]:
    """W and L, for the stations after the first `old`."""
    among_old = covariance[:old, :old]
    new_with_old = covariance[old:, :old]
    among_new = covariance[old:, old:]
    jittered = among_old + _JITTER * np.eye(old)
    weights = np.linalg.solve(jittered, new_with_old.T).T.astype(float, copy=False)
    eigenvalues, eigenvectors = np.linalg.eigh(among_new - weights @ new_with_old.T)
    return weights, eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
