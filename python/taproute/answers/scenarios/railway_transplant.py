"""A railway's walks, trains and track, moved onto a changed network.

A movement keeps its fitted ratio to its prior's centre. One that the fit did not have takes the
ratio of a random fitted movement of its sort. A pattern keeps the trains of the fitted pattern that
it came from, even if a closure has cut that in two. A new line's headway is drawn from its prior.
Extra waits, irregularities and scatter factors stay with their tracks, lines and passages, and are
at their prior's centre for new ones.
"""

import numpy as np
import polars as pl

from taproute.answers.cost_matching import UNSEEN, matching_costs
from taproute.arrays import Floats, Ints
from taproute.model.model import Model
from taproute.model.railway.railway import PER_CENT, Railway
from taproute.network.network import Pattern


class RailwayTransplant:
    """Turns the `fitted` model's quantities into those of `model`."""

    def __init__(self, fitted: Model, model: Model) -> None:
        assert fitted.railway
        assert model.railway
        assert model.spec.waits
        self._before: Railway = fitted.railway
        self._after: Railway = model.railway
        self._waits = model.spec.waits
        old = self._before.structure
        new = self._after.structure
        self._centres_before = self._before.split(fitted.central_quantities())[0]
        self._centres_after = self._after.split(model.central_quantities())[0]
        self._movement = matching_costs(new.movements, old.movements)
        self._track = matching_costs(_tracks(new.movements), _tracks(old.movements))
        self._line = np.array([old.lines.index(n) if n in old.lines else UNSEEN for n in new.lines])
        passage = matching_costs(new.movements[new.passages], old.movements[old.passages])
        of_passages = np.where(passage == UNSEEN, UNSEEN, len(old.lines) + passage)
        self._scatter = np.r_[self._line, of_passages].astype(np.int64)
        old_patterns = fitted.paths.network.patterns
        self._pattern = np.array([_parent(p, old_patterns) for p in model.paths.network.patterns])

    def __call__(self, reported: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The changed network's costs in seconds, and its quantities as a run reports them."""
        fitted = self._before.from_report(reported)
        movement, headway, extra_wait, irregularity, scatter = self._before.split(fitted)
        quantities = np.hstack(
            [
                self._carry_movements(movement, rng),
                self._carry_headways(headway, rng),
                _or_zero(extra_wait, self._track),
                _or_zero(irregularity, self._line),
                _or_zero(scatter, self._scatter),
            ]
        )
        seconds, _ = self._after.costs(quantities)
        return seconds, self._after.report(quantities)

    def _carry_movements(self, movement: Floats, rng: np.random.Generator) -> Floats:
        source = self._movement.copy()
        sorts_before = self._before.structure.movements["element"].to_numpy()
        sorts_after = self._after.structure.movements["element"].to_numpy()
        for index in np.flatnonzero(source == UNSEEN):
            donors = np.flatnonzero(sorts_before == sorts_after[index])
            source[index] = rng.choice(donors if len(donors) else len(sorts_before))
        return movement[:, source] * (self._centres_after / self._centres_before[:, source])

    def _carry_headways(self, headway: Floats, rng: np.random.Generator) -> Floats:
        carried = headway[:, self._pattern]
        is_new = self._pattern == UNSEEN
        is_known = self._after.timetable.is_known
        # An assumed frequency depends on how many patterns share a link, which a closure changes.
        is_assumed = ~is_known & ~is_new
        assumed_before = self._before.timetable.frequency[:, self._pattern[is_assumed]]
        carried[:, is_assumed] *= self._after.timetable.frequency[:, is_assumed] / assumed_before

        sd = np.where(is_known, self._waits.known_sd, self._waits.unknown_sd)
        carried[:, is_new] = PER_CENT * rng.lognormal(0, sd[is_new])
        return carried


def _tracks(movements: pl.DataFrame) -> pl.DataFrame:
    return movements.filter(element="ride")


def _parent(pattern: Pattern, fitted: tuple[Pattern, ...]) -> int:
    """The fitted pattern that this one is, or is a piece of. It has the same line and headway."""
    likeness = []
    for other in fitted:
        is_alike = (other.line, other.headway) == (pattern.line, pattern.headway)
        common = len(set(pattern.links) & set(other.links)) if is_alike else 0
        likeness.append((common, -len(other.stops)))
    best = likeness.index(max(likeness))
    return best if likeness[best][0] else UNSEEN


def _or_zero(values: Floats, source: Ints) -> Floats:
    return np.where(source == UNSEEN, 0, values[:, source])
