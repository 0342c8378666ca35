"""Platforms: where in a station each train stops."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import networkx as nx

from taproute.network.network import Change, Link, Network
from taproute.network.paths.legs import JOINER


@dataclass(frozen=True, order=True)
class Platform:
    """The platforms, in both directions, of the trains that share track through a station."""

    station: int
    name: str
    """Its lines, with a neighbouring station if those lines have another platform here too."""


_Approach = tuple[int, int, str]
"""A station, a neighbour of it, and the name of the track between the two."""


class Platforms:
    """Finds the platform at either end of a track."""

    def __init__(self, network: Network, tracks: dict[Link, Link]) -> None:
        """`tracks` gives each link's track, as `shared_tracks` does."""
        through_running = nx.Graph()
        lines: dict[_Approach, set[str]] = defaultdict(set)
        for pattern in network.patterns:
            route = [tracks[link] for link in pattern.links]
            for track in route:
                for approach in (_departure(track), _arrival(track)):
                    through_running.add_node(approach)
                    lines[approach].add(pattern.line)
            if pattern.stops[0] == pattern.stops[-1]:
                route.append(route[0])
            for arriving, leaving in pairwise(route):
                through_running.add_edge(_arrival(arriving), _departure(leaving))

        groups = sorted(sorted(group) for group in nx.connected_components(through_running))
        by_lines = []
        group_lines = []
        for group in groups:
            names = {line for approach in group for line in lines[approach]}
            group_lines.append(names)
            by_lines.append(Platform(group[0][0], JOINER.join(sorted(names))))
        uses = Counter(by_lines)
        self._platform: dict[_Approach, Platform] = {}
        self._lines: dict[Platform, set[str]] = {}
        for group, platform, names in zip(groups, by_lines, group_lines, strict=True):
            if uses[platform] > 1:
                neighbour = network.stations[group[0][1]]
                platform = Platform(platform.station, f"{platform.name} ({neighbour})")
            self._platform |= dict.fromkeys(group, platform)
            self._lines[platform] = names

        self._platform_count = Counter(platform.station for platform in self._lines)
        self._changes: dict[int, dict[Change, float]] = defaultdict(dict)
        for change, seconds in network.change_seconds.items():
            self._changes[change.station][change] = seconds

    def all(self) -> list[Platform]:
        return sorted(set(self._platform.values()))

    def boarded(self, track: Link) -> Platform:
        return self._platform[_departure(track)]

    def reached(self, track: Link) -> Platform:
        return self._platform[_arrival(track)]

    def passage_seconds(self, first: Platform, second: Platform) -> float | None:
        """The walk between two platforms of a station, either way, if the network gives it.

        It is the mean of those changes between their lines that name the most lines. A time for
        any line is for going between platforms, so it does not apply to staying on one unless the
        station has no other.
        """
        first_lines = {None, *self._lines[first]}
        second_lines = {None, *self._lines[second]}
        by_lines_named = defaultdict(list)
        for (_, from_line, to_line), seconds in self._changes[first.station].items():
            is_forward = from_line in first_lines and to_line in second_lines
            is_backward = from_line in second_lines and to_line in first_lines
            if is_forward or is_backward:
                by_lines_named[(from_line is not None) + (to_line is not None)].append(seconds)
        if first == second and self._platform_count[first.station] > 1:
            by_lines_named.pop(0, None)
            by_lines_named.pop(1, None)
        return fmean(by_lines_named[max(by_lines_named)]) if by_lines_named else None


def _departure(track: Link) -> _Approach:
    return track.start, track.end, track.line


def _arrival(track: Link) -> _Approach:
    return track.end, track.start, track.line
