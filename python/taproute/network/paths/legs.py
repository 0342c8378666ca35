"""Legs: every stretch of a journey that needs no change."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median

from taproute import limits
from taproute.errors import InputError
from taproute.network.network import Link, Network, Pattern

_TYPICAL_RIDE_SECONDS = 120.0
_ALIKE_RATIO, _ALIKE_SECONDS = 1.25, 30.0
JOINER = " + "


@dataclass(frozen=True)
class Leg(Pattern):
    """A ride along part of a pattern, or one walk.

    A *pooled* leg is a ride on whichever of several lines comes first. Its `line` names them all.
    """

    seconds: float
    """By the timetable; only for ranking paths."""
    tracks: tuple[Link, ...]
    """The links whose ride costs it bears."""
    line_shares: tuple[tuple[str, float], ...]
    """Each line's share of its trains."""
    superseded: bool = False
    """A pooled leg covers it, so only a user's own paths can have it."""


def _stretches(pattern: Pattern) -> Iterator[tuple[int, ...]]:
    stops = pattern.stops
    # Trains run on through the station where a loop's listing happens to start.
    onward = stops + stops[1:] if stops[0] == stops[-1] else stops
    for first in range(len(stops) - 1):
        for last in range(first + 1, len(onward)):
            if onward[last] in onward[first:last]:
                break
            yield onward[first : last + 1]


def shared_tracks(network: Network, pooled: bool) -> dict[Link, Link]:
    """Each link's track. Lines that run between two stops in about the same time share one."""
    if not pooled:
        return {link: link for link in network.ride_seconds}
    groups: dict[tuple[int, int], list[list[Link]]] = defaultdict(list)
    times = network.ride_seconds
    for link in sorted(times, key=lambda link: (times[link] is None, times[link])):
        own, seconds = groups[link.start, link.end], times[link]
        fastest = times[own[-1][0]] if own else None
        slower = (
            seconds and fastest and seconds > max(fastest * _ALIKE_RATIO, fastest + _ALIKE_SECONDS)
        )
        if not own or slower:
            own.append([])
        own[-1].append(link)
    tracks = {
        link: link._replace(line=JOINER.join(sorted(member.line for member in group)))
        for own in groups.values()
        for group in own
        for link in group
    }
    return {link: tracks[link] for link in times}


def track_seconds(network: Network, tracks: dict[Link, Link]) -> dict[Link, float | None]:
    known: dict[Link, list[float]] = {track: [] for track in tracks.values()}
    for link, seconds in network.ride_seconds.items():
        known[tracks[link]] += [seconds] if seconds else []
    return {track: fmean(times) if times else None for track, times in known.items()}


def all_legs(network: Network, pooled: bool = False) -> tuple[Leg, ...]:
    if (
        size := sum(len(pattern.stops) ** 3 // 6 for pattern in network.patterns)
    ) > limits.LEG_LINKS:
        raise InputError(
            f"The network's patterns make rides of {size:,} links in all, over the limit of "
            f"{limits.LEG_LINKS:,}. Keep fewer lines or patterns in data.network."
        )
    tracks = shared_tracks(network, pooled)
    timetable = track_seconds(network, tracks)
    fallback = median(
        [seconds for seconds in timetable.values() if seconds] or [_TYPICAL_RIDE_SECONDS]
    )
    serving: dict[tuple[Link, ...], dict[str, list[Pattern]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for pattern in network.patterns:
        track_of = {link[1:]: tracks[link] for link in pattern.links}
        for stops in dict.fromkeys(_stretches(pattern)):
            serving[tuple(map(track_of.__getitem__, pairwise(stops)))][pattern.line].append(pattern)

    legs = []
    for used, lines in serving.items():
        stops = (used[0].start, *(track.end for track in used))
        seconds = sum(timetable[track] or fallback for track in used)
        choices = [{line: own} for line, own in lines.items()] + [lines] * (len(lines) > 1)
        for chosen in choices:
            headway, shares = _service(chosen)
            name, superseded = JOINER.join(sorted(chosen)), len(chosen) < len(lines)
            legs.append(Leg(name, stops, headway, (), seconds, used, shares, superseded))
    walks = (
        Leg(link.line, link[1:], None, (), seconds, (link,), ())
        for link, seconds in network.walk_seconds.items()
    )
    return (*legs, *walks)


def _service(lines: dict[str, list[Pattern]]) -> tuple[float | None, tuple[tuple[str, float], ...]]:
    """The combined headway and each line's share of trains. Unless every headway is known, none
    is used, and lines share equally."""
    headways = {line: [pattern.headway for pattern in own] for line, own in lines.items()}
    if not all(all(own) for own in headways.values()):
        return None, tuple((line, 1 / len(lines)) for line in lines)
    frequency = {
        line: sum(1 / headway for headway in own if headway) for line, own in headways.items()
    }
    total = sum(frequency.values())
    return 1 / total, tuple((line, own / total) for line, own in frequency.items())
