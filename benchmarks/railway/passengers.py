"""Who travels, and which route each passenger chooses.

A passenger's utility for a route is

    -haste (riding + walk_weight walking + wait_weight waiting) - dislike changes
        + the likings of its lines and interchanges + Gumbel noise

Haste and the dislike of changing differ by passenger. Likings are the same for everyone, and no
file shows them.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from benchmarks.railway.network import ON_FOOT, Railway
from benchmarks.railway.routes import Route

FIRST_HOUR, LAST_HOUR = 6, 22
_PEAKS = ((8.3, 0.8, 2.2), (18.0, 1.1, 1.7))
"""The hour, the sd in hours and the height above the off-peak level."""


@dataclass(frozen=True)
class Passengers:
    routes: list[Route]
    route: np.ndarray
    """Each passenger's, as a position in `routes`."""
    tap_in: np.ndarray


def peakiness(seconds: np.ndarray | float) -> np.ndarray:
    """From 0 off the peak to 1 at its height."""
    bumps = [np.exp(-0.5 * ((seconds / 3600 - hour) / (1.3 * sd)) ** 2) for hour, sd, _ in _PEAKS]
    return np.max(bumps, axis=0)


def draw_passengers(
    railway: Railway,
    routes: dict[tuple[str, str], list[Route]],
    trips: int,
    liking_sd: float,
    rng: np.random.Generator,
) -> Passengers:
    pair, tap_in = _draw_demand(railway, routes, trips, rng)
    likings: dict[object, float] = defaultdict(lambda: liking_sd * rng.standard_normal())
    typical_haste = rng.uniform(0.18, 0.35) / 60
    typical_dislike = rng.uniform(0.3, 1.0)
    walk_weight, wait_weight = rng.uniform(1.2, 2.0, 2)
    haste = typical_haste * rng.lognormal(0, 0.3, trips)
    dislike = rng.normal(typical_dislike, 0.4, trips)

    every_route: list[Route] = []
    chosen = np.empty(trips, int)
    order = np.argsort(pair, kind="stable")
    starts = np.searchsorted(pair[order], np.arange(len(routes) + 1))
    for options, (first, last) in zip(routes.values(), pairwise(starts), strict=True):
        who = order[first:last]
        attributes = np.array([_attributes(railway, route, likings) for route in options])
        riding, walking, wait, peak_wait, changes, liking = attributes.T
        waiting = wait + peakiness(tap_in[who, None]) * (peak_wait - wait)
        felt_seconds = riding + walk_weight * walking + wait_weight * waiting
        utility = liking - haste[who, None] * felt_seconds - dislike[who, None] * changes
        chosen[who] = len(every_route) + (utility + rng.gumbel(size=utility.shape)).argmax(axis=1)
        every_route += options
    return Passengers(every_route, chosen, tap_in)


def _draw_demand(
    railway: Railway,
    routes: dict[tuple[str, str], list[Route]],
    trips: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Each trip's pair and tap-in: to work in the morning, and home in the evening."""
    homes = {station: rng.lognormal(0, 0.5) for station in railway.stations}
    jobs = {
        station: rng.lognormal(0, 0.8) * len(railway.lines_at[station])
        for station in railway.stations
    }
    minutes = np.array([sum(stage.seconds for stage in best) / 60 for best, *_ in routes.values()])
    nearness = np.exp(-minutes / 25)
    to_work = nearness * [homes[origin] * jobs[destination] for origin, destination in routes]
    to_home = nearness * [jobs[origin] * homes[destination] for origin, destination in routes]

    clock = np.arange(60 * FIRST_HOUR, 60 * LAST_HOUR)
    outward, homeward = (
        0.5 + height * np.exp(-0.5 * ((clock / 60 - hour) / sd) ** 2) for hour, sd, height in _PEAKS
    )
    pairs, tap_ins = [], []
    for count, weight, rate in (
        (trips // 2, to_work, outward),
        (trips - trips // 2, to_home, homeward),
    ):
        pairs.append(rng.choice(len(routes), count, p=weight / weight.sum()))
        tap_ins.append(60 * (rng.choice(clock, count, p=rate / rate.sum()) + rng.random(count)))
    return np.concatenate(pairs), np.concatenate(tap_ins)


def walks_before(railway: Railway, route: Route) -> list[float]:
    """The walk within a station before each stage, and then the walk out."""
    first, last = route[0], route[-1]
    passages = [
        railway.passage_seconds[stage.stops[0], frozenset([before.line, stage.line])]
        for before, stage in pairwise(route)
    ]
    way_in = railway.gate_seconds[first.stops[0], first.line]
    way_out = 0.9 * railway.gate_seconds[last.stops[-1], last.line]
    return [way_in, *passages, way_out]


def _attributes(railway: Railway, route: Route, likings: dict[object, float]) -> list[float]:
    rides = [stage for stage in route if stage.line != ON_FOOT]
    waits = [
        railway.headway[ride.line] * railway.patterns_of(ride.line) / len(ride.runs) / 2
        for ride in rides
    ]
    liking = sum(likings[ride.line] for ride in rides)
    for before, ride in pairwise(rides):
        liking += likings[frozenset([(before.stops[-1], before.line), (ride.stops[0], ride.line)])]
    on_foot = sum(stage.seconds for stage in route if stage.line == ON_FOOT)
    return [
        sum(ride.seconds for ride in rides),
        on_foot + sum(walks_before(railway, route)),
        sum(waits),
        sum(wait * railway.peak_factor[ride.line] for wait, ride in zip(waits, rides, strict=True)),
        max(len(rides) - 1, 0),
        liking,
    ]
