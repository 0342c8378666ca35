"""Looks for two stations that passengers get between more quickly than the network allows.

Let N be the regression's time from one station to another, inside the gates, and c the time of a
change. A *shortcut* between u and v, which takes w, would give the pair (o, d) the time

    N[o, u] + w + N[v, d] + c for each end at which it is joined by a change

or the same the other way round. The pair's *saving* is how much quicker that is than N[o, d]. The
ends of the pairs that are most surely too quick are tried as u and v, with several values of w.
The best are then slid along the lines.

A railway with its own gates may be used between two stations by those who start and end there, and
by nobody else. No shortcut fits that, so such *lone pairs* are looked for afterwards.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from taproute.arrays import Floats, Ints, sum_by
from taproute.diagnostics.findings import Finding, duration, listed
from taproute.diagnostics.screening.design import CHANGE
from taproute.diagnostics.screening.regression import PairFit, PairRegression

MISSING = "missing_connection"
LEAST_SAVING_SECONDS = 240
"""Between its own two stations. A quick change or a fast line can account for less."""
_SUSPECT_PAIRS = 24
_LEAST_SUSPECT_Z = 2.0
_JUDGING_PAIRS = 300
"""So many of the quickest pairs, and as many of the busiest, choose among the shortcuts."""
_SHORTCUT_SECONDS = np.array([-120, 0, 90, 180, 300, 450, 600, 800, 1050, 1400])
"""Values of w. A walk saves a wait, so it can be negative."""
_CANDIDATES = 2
_LONE_SAVING_SECONDS = 300
_LONE_Z = 7.0
_FEWEST_LONE_TRIPS = 20
_MOST_LONE_PAIRS = 5


@dataclass(frozen=True)
class Shortcut:
    ends: tuple[int, int]
    saving: Floats
    """For each of the regression's pairs."""
    own_saving: float
    """Between its ends."""


def likely_shortcuts(regression: PairRegression, fit: PairFit) -> list[Shortcut]:
    """The few that would best account for the residuals."""
    z = fit.residual / regression.sd
    quickest = np.argsort(z, kind="stable")
    suspects = quickest[:_SUSPECT_PAIRS]
    suspects = suspects[z[suspects] < -_LEAST_SUSPECT_Z]
    if not len(suspects):
        return []
    times = _Times(regression, fit)
    stations = np.unique([regression.origin[suspects], regression.destination[suspects]])
    busiest = np.argsort(-regression.trips, kind="stable")
    judges = np.union1d(quickest[:_JUDGING_PAIRS], busiest[:_JUDGING_PAIRS])

    tried = [
        trial
        for index, first in enumerate(stations[:-1])
        for trial in times.best_lengths(first, stations[index + 1 :], judges)
    ]
    shortcuts: list[Shortcut] = []
    for trial in sorted(tried)[:_CANDIDATES]:
        _, first, second, seconds = times.slid_to_best(trial, judges)
        other = np.array([second])
        own_saving = times.between(first, other)[0] - seconds
        is_new = all({first, second} != set(shortcut.ends) for shortcut in shortcuts)
        if is_new and np.isfinite(trial.loss) and np.isfinite(own_saving):
            most_saving = times.most_saving(first, other, np.arange(len(z)))[0]
            saving = np.maximum(most_saving - seconds, 0)
            shortcuts.append(Shortcut((first, second), saving, float(own_saving)))
    return shortcuts


def shortcut_finding(
    regression: PairRegression, ends: tuple[int, int], saving: float, trips: float
) -> Finding:
    paths = regression.paths
    names = [paths.network.stations[station] for station in ends]
    pairs = paths.pair(np.array(ends), np.array(ends[::-1]))
    first_path = paths.pair_starts[pairs[paths.pair_counts[pairs].argmax()]]
    legs = paths.path_legs[paths.path_starts[first_path] : paths.path_starts[first_path + 1]]
    lines = [paths.legs[leg].line for leg in legs]
    text = (
        f"Passengers get between {names[0]} and {names[1]} about {duration(saving)} more quickly "
        "than the network allows, so a line or a walk is probably missing there. "
        f"{regression.count(trips)} trips ({trips / regression.trips.sum():.2%}) may use it, and "
        f"are wrongly loaded on {listed(lines)}. Add it to lines.csv or walks.csv."
    )
    return Finding(MISSING, text, stations=names, lines=lines)


def lone_pairs(regression: PairRegression, fit: PairFit) -> tuple[list[Finding], PairFit]:
    """Pairs that are still far too quick, both ways if both have trips. The busiest come first.

    In the fit that is returned, they count as explained.
    """
    ends = np.sort([regression.origin, regression.destination], axis=0)
    _, first, both_ways = np.unique(ends, axis=1, return_index=True, return_inverse=True)
    precision = sum_by(both_ways, regression.sd**-2)
    saving = -sum_by(both_ways, fit.residual / regression.sd**2) / precision
    trips = sum_by(both_ways, regression.trips)
    is_against = fit.is_explained | (fit.residual > -LEAST_SAVING_SECONDS)
    is_lone = (saving >= _LONE_SAVING_SECONDS) & (saving * np.sqrt(precision) >= _LONE_Z)
    is_lone &= (trips >= _FEWEST_LONE_TRIPS) & (sum_by(both_ways, is_against.astype(float)) == 0)
    lone = np.flatnonzero(is_lone)
    busiest = lone[np.argsort(-trips[lone], kind="stable")][:_MOST_LONE_PAIRS]
    findings = [
        shortcut_finding(regression, tuple(ends[:, first[pair]]), saving[pair], trips[pair])
        for pair in busiest
    ]
    return findings, replace(fit, is_explained=fit.is_explained | np.isin(both_ways, busiest))


class _Trial(NamedTuple):
    loss: float
    first: int
    second: int
    seconds: float
    """w"""


class _Times:
    def __init__(self, regression: PairRegression, fit: PairFit) -> None:
        design = regression.design
        stations = len(regression.paths.network.stations)
        self._regression = regression
        self._residual = fit.residual
        inside = regression.least_of_paths(design.seconds_inside(fit.effects))
        self._pair_seconds = inside[regression.pairs] + fit.offset
        self._inside = inside.reshape(stations, stations)
        self._with_change = self._inside + fit.effects[design.columns[CHANGE]]
        np.fill_diagonal(self._with_change, 0)

    def best_lengths(self, first: int, others: Ints, judges: Ints) -> list[_Trial]:
        """For a shortcut to each of `others`, the w that suits the judging pairs best."""
        seconds = _SHORTCUT_SECONDS[:, None]
        # [w, other end, pair]
        saving = np.maximum(self.most_saving(first, others, judges) - seconds[..., None], 0)
        loss = self._regression.loss(self._residual[judges] + saving, judges).sum(axis=-1)
        loss[~(self.between(first, others) - seconds >= LEAST_SAVING_SECONDS)] = np.inf
        return [
            _Trial(losses.min(), int(first), int(other), _SHORTCUT_SECONDS[losses.argmin()])
            for other, losses in zip(others, loss.T, strict=True)
        ]

    def slid_to_best(self, trial: _Trial, judges: Ints) -> _Trial:
        """Moves its ends from station to station, for as long as that does better."""
        graph = self._regression.paths.network.graph
        while True:
            seconds = np.array([trial.second, *graph[trial.second]])
            nearby = [
                moved
                for first in (trial.first, *graph[trial.first])
                for moved in self.best_lengths(first, seconds[seconds != first], judges)
            ]
            if min(nearby).loss >= trial.loss:
                return trial
            trial = min(nearby)

    def between(self, first: int, others: Ints) -> Floats:
        return np.minimum(self._inside[first, others], self._inside[others, first])

    def most_saving(self, first: int, others: Ints, pairs: Ints) -> Floats:
        """[other end, pair]: the saving if w were 0. It may be negative."""
        origin = self._regression.origin[pairs]
        destination = self._regression.destination[pairs]
        joined = self._with_change
        outward = joined[origin, first] + joined[others[:, None], destination]
        inward = joined[origin, others[:, None]] + joined[first, destination]
        return self._pair_seconds[pairs] - np.minimum(outward, inward)
