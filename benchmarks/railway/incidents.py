"""Something that goes wrong for part of the day: a link is shut, or a line runs at half speed."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from benchmarks.railway.network import Railway
from benchmarks.railway.passengers import Passengers
from benchmarks.railway.routes import Stage, all_routes
from benchmarks.railway.trains import Train


@dataclass(frozen=True)
class Incident:
    line: str
    start: float
    """In seconds after midnight."""
    end: float
    shut_between: frozenset[str] | None = None
    """Two neighbouring stations. Without them, the whole line is slow."""

    def _is_shut(self, stage: Stage) -> bool:
        links = map(frozenset, pairwise(stage.stops))
        return stage.line == self.line and self.shut_between in links

    def divert(
        self, railway: Railway, stages: list[Stage], people: Passengers, rng: np.random.Generator
    ) -> Passengers:
        """Those who find their link shut take one of the two best ways round, or stay at home."""
        if not self.shut_between:
            return people
        is_blocked = np.array([any(map(self._is_shut, route)) for route in people.routes])
        is_during = (self.start <= people.tap_in) & (people.tap_in < self.end)
        open_routes = all_routes(railway, [stage for stage in stages if not self._is_shut(stage)])
        routes = list(people.routes)
        chosen = people.route.copy()
        for person in np.flatnonzero(is_blocked[people.route] & is_during):
            usual = people.routes[chosen[person]]
            ways_round = open_routes.get((usual[0].stops[0], usual[-1].stops[-1]), [])[:2]
            chosen[person] = len(routes) if ways_round else -1
            if ways_round:
                routes.append(ways_round[0] if rng.random() < 0.75 else ways_round[-1])
        return Passengers(routes, chosen[chosen >= 0], people.tap_in[chosen >= 0])

    def delay(self, railway: Railway, trains: list[Train]) -> list[Train]:
        """While the line is slow, whatever took a minute takes two. Later trains all run late."""
        if self.shut_between:
            return trains
        delayed = []
        for train in trains:
            lost = np.clip(train.departures - self.start, 0, (self.end - self.start) / 2)
            is_slowed = railway.runs[train.run].line == self.line
            delayed.append(Train(train.run, train.departures + is_slowed * lost))
        return delayed
