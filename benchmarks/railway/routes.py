"""Every route that a passenger might think of: far more than a fit considers."""

from collections import defaultdict
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count, pairwise

from benchmarks.railway.network import ON_FOOT, Railway

_CHANGE_SECONDS = 300
_LONGEST_DETOUR_SECONDS = 900
_MOST_ROUTES = 12
_MOST_EXTENDED = 40
"""Partial routes that go on from one station."""


@dataclass(frozen=True, eq=False)
class Stage:
    """A ride without a change, or a walk between stations."""

    line: str
    stops: tuple[str, ...]
    seconds: float
    runs: tuple[int, ...]
    """Those of the railway's runs that make the whole of it."""


Route = tuple[Stage, ...]


def all_stages(railway: Railway) -> list[Stage]:
    serving = defaultdict(list)
    for number, run in enumerate(railway.runs):
        for first in range(len(run.stops)):
            for last in range(first + 1, len(run.stops)):
                if run.stops[last] != run.stops[first]:
                    serving[run.line, run.stops[first : last + 1]].append(number)
    stages = []
    for (line, stops), runs in serving.items():
        seconds = sum(railway.run_seconds[line, start, end] for start, end in pairwise(stops))
        stages.append(Stage(line, stops, seconds, tuple(runs)))
    return stages + [Stage(ON_FOOT, ends, walk, ()) for ends, walk in railway.walk_seconds.items()]


def all_routes(railway: Railway, stages: list[Stage]) -> dict[tuple[str, str], list[Route]]:
    leaving = defaultdict(list)
    for stage in stages:
        leaving[stage.stops[0]].append(stage)
    neighbours = defaultdict(set)
    for line, start, end in railway.run_seconds:
        neighbours[start].add((line, end))
    junctions = {station for station, ways in neighbours.items() if len(ways) > 2}
    junctions |= {station for station, lines in railway.lines_at.items() if len(lines) > 1}
    junctions |= {start for start, _ in railway.walk_seconds}
    routes = {}
    for origin in railway.stations:
        for destination, found in _routes_from(origin, leaving, junctions).items():
            routes[origin, destination] = found[:_MOST_ROUTES]
    return routes


def _routes_from(
    origin: str, leaving: dict[str, list[Stage]], junctions: set[str]
) -> dict[str, list[Route]]:
    """Best first, in order of riding time plus a penalty for each train boarded."""
    routes: dict[str, list[Route]] = defaultdict(list)
    best: dict[str, float] = {}
    tie_breaker = count()
    frontier: list[tuple[float, int, Route]] = [(0.0, next(tie_breaker), ())]
    while frontier:
        seconds, _, route = heappop(frontier)
        station = route[-1].stops[-1] if route else origin
        if seconds > best.setdefault(station, seconds) + _LONGEST_DETOUR_SECONDS:
            continue
        if route:
            routes[station].append(route)
            if station not in junctions or len(routes[station]) > _MOST_EXTENDED:
                continue
        passed = {origin, *(stop for stage in route for stop in stage.stops)}
        for stage in leaving[station]:
            if passed.isdisjoint(stage.stops[1:]) and not _is_needless(route, stage, leaving):
                added = stage.seconds + (stage.line != ON_FOOT) * _CHANGE_SECONDS
                heappush(frontier, (seconds + added, next(tie_breaker), (*route, stage)))
    return routes


def _is_needless(route: Route, stage: Stage, leaving: dict[str, list[Stage]]) -> bool:
    """Whether one train would make both the last stage and this one."""
    if not route:
        return False
    joined = route[-1].stops + stage.stops[1:]
    return any(other.stops == joined for other in leaving[joined[0]])
