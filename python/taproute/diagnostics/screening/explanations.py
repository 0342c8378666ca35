"""Explains the pairs whose times do not suit the network, one fault at a time.

Each round sets rival explanations against each other: a gate clock, a wrong run time, a shortcut,
or just a station or a change that takes long. The one that lowers the regression's deviance most is
kept, and its effect is taken off the times, so that one fault is not reported in several guises.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from taproute.arrays import Floats
from taproute.diagnostics.findings import Finding, duration
from taproute.diagnostics.screening.regression import PairFit, PairRegression
from taproute.diagnostics.screening.shortcuts import (
    LEAST_SAVING_SECONDS,
    MISSING,
    Shortcut,
    likely_shortcuts,
    shortcut_finding,
)
from taproute.network.network import Link
from taproute.network.paths.legs import JOINER

_MOST_ROUNDS = 12
_LEAST_GAIN = 22.0
"""In deviance, which is about z squared. Thousands of faults are tried."""
_LEAST_CLOCK_SECONDS = 100
_CLOCK_HEAD_START = 8.0
"""A clock errs both ways, so it need only come near to a station that is slow one way."""
_LEAST_RUN_ERROR_SECONDS = 150
_LEAST_RUN_ERROR_SHARE = 0.4
_LEAST_POSSIBLE_RUN_SECONDS = -30
"""A link that seems to take less, even allowing for noise, stands in for a quicker route."""
_LEAST_PACE_ERROR = 0.35
_TOUCHED_SECONDS = 60
"""A fault touches the pairs whose times it changes by this much."""
_FEWEST_TOUCHED_TRIPS = 20
_LEFTOVER_SHARE = 0.6
_SERIOUS_SHARE = 0.05
"""Shortcuts that together touch this share of all trips make a run not usable."""

Describe = Callable[[float], Finding | None]
"""From a fault's size to its finding, if that size is worth reporting."""


@dataclass(frozen=True)
class _Explanation:
    column: Floats
    size: float
    """A first estimate."""
    describe: Describe
    head_start: float = 0
    """In deviance, against its rivals."""
    least_size: float = -np.inf


def explain_pair_times(regression: PairRegression) -> tuple[list[Finding], PairFit]:
    """The findings, and the fit that allows for them."""
    fit, _ = regression.refit(regression.first_fit)
    families = _families(regression)
    findings: list[Finding] = []
    has_shortcut = np.zeros(len(regression.pairs), bool)
    for _ in range(_MOST_ROUNDS):
        rivals = [rival for family in families for rival in family.likeliest(fit)]
        unbent = regression.unbent(fit)
        for shortcut in [*likely_shortcuts(regression, fit), *likely_shortcuts(regression, unbent)]:
            describe = partial(_describe_shortcut, regression, shortcut)
            rivals.append(_Explanation(-shortcut.saving, 1, describe, least_size=0))
        if not rivals:
            break
        refits = [regression.refit(fit, rival.column, rival.size) for rival in rivals]
        merits = [
            rival.head_start - refit.deviance if size > rival.least_size else -np.inf
            for rival, (refit, size) in zip(rivals, refits, strict=True)
        ]
        best = int(np.argmax(merits))
        refit, size = refits[best]
        if fit.deviance - refit.deviance < _LEAST_GAIN or np.isinf(merits[best]):
            break
        fit = refit
        finding = rivals[best].describe(size)
        if finding:
            is_touched = np.abs(size * rivals[best].column) > _TOUCHED_SECONDS
            touched_trips = regression.trips * is_touched
            # What is left over from a large fault can pass for a smaller one beside it.
            is_leftover = touched_trips @ fit.is_explained > _LEFTOVER_SHARE * touched_trips.sum()
            fit = replace(fit, is_explained=fit.is_explained | is_touched)
            if finding.check == MISSING:
                has_shortcut |= is_touched
            if not is_leftover:
                findings.append(finding)
    if regression.trips @ has_shortcut > _SERIOUS_SHARE * regression.trips.sum():
        findings = [replace(finding, serious=finding.check == MISSING) for finding in findings]
    return findings, fit


class _Family:
    """Faults of one sort, as the columns of a [pair, fault] matrix."""

    def __init__(
        self,
        regression: PairRegression,
        columns: sparse.csc_array,
        describers: list[Describe],
        head_start: float = 0,
    ) -> None:
        self._regression = regression
        self._columns = columns
        self._describers = describers
        self._head_start = head_start
        self._precision = np.maximum(regression.precisions(columns), 1e-12)

    def likeliest(self, fit: PairFit) -> list[_Explanation]:
        """The one with the largest score statistic, if that is near to enough."""
        gradient = self._regression.gradients(fit, self._columns)
        gain = gradient**2 / self._precision
        if not len(gain) or gain.max() < _LEAST_GAIN / 3:
            return []
        best = int(gain.argmax())
        column = self._columns[:, [best]].toarray().ravel()
        return [
            _Explanation(
                column,
                gradient[best] / self._precision[best],
                self._describers[best],
                self._head_start,
            )
        ]


def _families(regression: PairRegression) -> list[_Family]:
    matrix = sparse.csc_array(regression.matrix)

    def family(describe: Callable[..., Finding | None], *sorts: str) -> _Family:
        effects, columns = regression.design.of_sort(*sorts)
        describers: list[Describe] = [
            partial(describe, regression, *which) for _, *which in effects
        ]
        return _Family(regression, matrix[:, columns], describers)

    _, origins = regression.design.of_sort("origin")
    _, destinations = regression.design.of_sort("destination")
    clocks = sparse.csc_array(matrix[:, destinations] - matrix[:, origins])
    of_clocks: list[Describe] = [
        partial(_clock_finding, regression, station) for station in range(len(origins))
    ]
    return [
        family(
            _no_fault, "origin", "destination", "change at", "line", "patterns", "untimed stretch"
        ),
        _Family(regression, clocks, of_clocks, _CLOCK_HEAD_START),
        family(_stretch_finding, "stretch"),
        family(_pace_finding, "line pace"),
    ]


def _no_fault(*_: Any) -> None:
    """The model learns such effects for itself."""


def _clock_finding(regression: PairRegression, station: int, ahead: float) -> Finding | None:
    has_both_ways = station in regression.origin and station in regression.destination
    if abs(ahead) < _LEAST_CLOCK_SECONDS or not has_both_ways:
        return None
    name = regression.paths.network.stations[station]
    leaving, arriving, state = ("quick", "slow", "fast") if ahead > 0 else ("slow", "quick", "slow")
    key = name.replace("\\", "\\\\").replace('"', '\\"')
    text = (
        f"Trips from {name} are about {duration(ahead)} too {leaving}, and trips to it as much too "
        f"{arriving}, so its gate clocks look {state}. That makes its access and egress times "
        f'wrong. Check the clocks, and correct them with data.clock_offsets = {{ "{key}" = '
        f"{round(ahead, -1):.0f} }}."
    )
    return Finding("gate_clock", text, stations=[name])


def _stretch_finding(
    regression: PairRegression, line: str, start: int, end: int, extra: float
) -> Finding | None:
    timetable = regression.design.timetable
    known = timetable.get(Link(line, start, end)) or timetable.get(Link(line, end, start)) or 0
    if abs(extra) < max(_LEAST_RUN_ERROR_SECONDS, _LEAST_RUN_ERROR_SHARE * known):
        return None
    if known + extra < _LEAST_POSSIBLE_RUN_SECONDS:
        return None
    ends = [regression.paths.network.stations[station] for station in (start, end)]
    text = (
        f"Trips on {line} between {ends[0]} and {ends[1]} take about {duration(extra)} "
        f"{'more' if extra > 0 else 'less'} than its run time of {known:.0f} s allows. The fit "
        "stays close to run times, so routes and costs nearby will be wrong. Check run_seconds "
        "in lines.csv, and that no station is missing there."
    )
    return Finding("wrong_run_time", text, stations=ends, lines=line.split(JOINER))


def _pace_finding(regression: PairRegression, line: str, extra: float) -> Finding | None:
    if abs(extra) < _LEAST_PACE_ERROR or not any(regression.design.timetable.values()):
        return None
    is_timed = any(
        seconds
        for link, seconds in regression.paths.network.ride_seconds.items()
        if link.line in line.split(JOINER)
    )
    if not is_timed:
        return None
    text = (
        f"Rides on {line} take about {abs(extra):.0%} {'more' if extra > 0 else 'less'} time "
        "than its run times say. Passengers are taken to choose by run times, so its flows will "
        "be wrong. Check its run_seconds in lines.csv, which should include the stops."
    )
    return Finding("wrong_run_time", text, lines=line.split(JOINER))


def _describe_shortcut(
    regression: PairRegression, shortcut: Shortcut, size: float
) -> Finding | None:
    own_saving = size * shortcut.own_saving
    touched = regression.trips[size * shortcut.saving > _TOUCHED_SECONDS].sum()
    if own_saving < LEAST_SAVING_SECONDS or touched < _FEWEST_TOUCHED_TRIPS:
        return None
    # Between neighbours, it is the link that is quicker than its run time.
    for link, seconds in regression.paths.network.ride_seconds.items():
        if seconds and {link.start, link.end} == set(shortcut.ends):
            return _stretch_finding(regression, *link, -own_saving)
    return shortcut_finding(regression, shortcut.ends, own_saving, touched)
