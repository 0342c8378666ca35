"""Legs: every stretch of a journey that needs no change."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from taproute.network.network import Network, Pattern

_TYPICAL_RIDE_SECONDS = 120.0


@dataclass(frozen=True)
class Leg(Pattern):
    """A ride along part of one pattern, or one walk."""

    seconds: float
    """By the timetable; only for ranking paths."""


def _stretches(pattern: Pattern) -> Iterator[tuple[int, ...]]:
    stops = pattern.stops
    # Trains run on through the station where a loop's listing happens to start.
    onward = stops + stops[1:] if stops[0] == stops[-1] else stops
    for first in range(len(stops) - 1):
        for last in range(first + 1, len(onward)):
            if onward[last] in onward[first:last]:
                break
            yield onward[first : last + 1]


def all_legs(network: Network) -> tuple[Leg, ...]:
    known = [seconds for seconds in network.ride_seconds.values() if seconds]
    fallback = median(known) if known else _TYPICAL_RIDE_SECONDS
    ride_seconds = {link: seconds or fallback for link, seconds in network.ride_seconds.items()}
    stretches = dict.fromkeys(
        Pattern(pattern.line, stops)
        for pattern in network.patterns
        for stops in _stretches(pattern)
    )
    rides = (Leg(s.line, s.stops, sum(ride_seconds[link] for link in s.links)) for s in stretches)
    walks = (Leg(link.line, link[1:], seconds) for link, seconds in network.walk_seconds.items())
    return (*rides, *walks)
