"""A scenario's file, and the network that it makes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from taproute import limits
from taproute.errors import InputError, suggest
from taproute.network.network import WALK, Link, Network, Pattern
from taproute.plugins.sections import Section
from taproute.spec.data import Label

Seconds = Annotated[float, Field(ge=1, le=86_400)]
_OneOrMore = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


class CloseLink(Section):
    from_station: Label
    to_station: Label
    line: Label | None = None
    """Omitted: every line, and any walk, between the two."""
    one_way: bool = False


class CloseStation(Section):
    station: Label


class CloseLine(Section):
    line: Label


class SlowLine(Section):
    line: Label
    factor: float = Field(gt=0.1, le=10)
    """Of its ride times. Below 1, the line is quicker."""


class AddStation(Section):
    station: Label
    lat: float | None = Field(default=None, ge=-90, le=90)
    lon: float | None = Field(default=None, ge=-180, le=180)
    between: tuple[Label, Label] | None = None
    """Two neighbouring stations. Omitted: a new line or walk serves it."""
    line: Label | None = None
    """Omitted: every line between the two stops there."""
    stop_seconds: float = Field(default=45, ge=0, le=3600)
    """What the stop adds to a through journey."""


class AddLine(Section):
    line: Label
    stations: tuple[Label, ...] = Field(min_length=2, max_length=limits.STOPS_IN_PATTERN)
    run_seconds: Annotated[tuple[Seconds, ...], _OneOrMore]
    """For each link, or one for all."""
    headway_seconds: Seconds | None = None
    one_way: bool = False


class AddWalk(Section):
    from_station: Label
    to_station: Label
    walk_seconds: Seconds


class Changes(Section):
    """They are made in this order."""

    add_station: Annotated[tuple[AddStation, ...], _OneOrMore] = ()
    add_line: Annotated[tuple[AddLine, ...], _OneOrMore] = ()
    add_walk: Annotated[tuple[AddWalk, ...], _OneOrMore] = ()
    slow_line: Annotated[tuple[SlowLine, ...], _OneOrMore] = ()
    close_line: Annotated[tuple[CloseLine, ...], _OneOrMore] = ()
    close_link: Annotated[tuple[CloseLink, ...], _OneOrMore] = ()
    close_station: Annotated[tuple[CloseStation, ...], _OneOrMore] = ()


@dataclass
class Changed:
    """Stations keep their positions, and closed links stay listed, so the two networks line up."""

    network: Network
    usual_seconds: dict[Link, float]
    """For each link, its run time or else its prior's centre."""
    closed: frozenset[int] = frozenset()

    def apply(self, changes: Changes, source: object) -> None:
        for kind, entries in changes:
            for number, entry in enumerate(entries):
                try:
                    getattr(self, f"_{kind}")(entry)
                except InputError as error:
                    raise InputError(f"{source}: {kind}.{number}: {error}") from None
        served = {stop for pattern in self.network.patterns for stop in pattern.stops}
        served |= {link.start for link in self.network.walk_seconds}
        for number, entry in enumerate(changes.add_station):
            if self._station(entry.station) not in served:
                raise InputError(
                    f"{source}: add_station.{number}: nothing serves {entry.station!r}. Give "
                    "`between`, or add a line or a walk to it."
                )

    def _set(self, **fields: Any) -> None:
        self.network = replace(self.network, **fields)

    def _station(self, name: str) -> int:
        if (station := self.network.find(name)) is None:
            raise InputError(f"no station {name!r}. {suggest(name, self.network.find.exact)}")
        return station

    def _links_of(self, line: str | None) -> list[Link]:
        links = list(
            dict.fromkeys(link for pattern in self.network.patterns for link in pattern.links)
        )
        if line is not None and line not in (lines := {link.line for link in links} | {WALK}):
            raise InputError(f"no line {line!r}. {suggest(line, lines - {WALK})}")
        return [link for link in (*links, *self.network.walk_seconds) if line in (None, link.line)]

    def _between(
        self, first: str, second: str, line: str | None, one_way: bool = False
    ) -> set[Link]:
        ends = self._station(first), self._station(second)
        found = {
            link
            for link in self._links_of(line)
            if link[1:] in (ends, ends if one_way else ends[::-1])
        }
        if not found:
            on_line = f" on {line!r}" if line else ""
            raise InputError(
                f"{first!r} and {second!r} are not neighbours{on_line}. Give one link at a time."
            )
        return found

    def _time(self, seconds: dict[Link, float]) -> None:
        self.usual_seconds |= seconds
        self._set(ride_seconds=self.network.ride_seconds | seconds)

    def _add_station(self, entry: AddStation) -> None:
        old, new = self.network, len(self.network.stations)
        if old.find.knows(entry.station):
            raise InputError(f"{entry.station!r} is a station already. Choose another name.")
        split = (
            {link for link in self._between(*entry.between, entry.line) if link.line != WALK}
            if entry.between
            else set()
        )
        place = (
            (math.nan, math.nan)
            if entry.lat is None or entry.lon is None
            else (entry.lat, entry.lon)
        )
        if split and math.isnan(place[0]):
            place = tuple(old.places[list(min(split)[1:])].mean(axis=0))

        def stops_of(pattern: Pattern) -> Iterator[int]:
            yield pattern.stops[0]
            for link in pattern.links:
                yield from (new, link.end) if link in split else (link.end,)

        self._set(
            stations=(*old.stations, entry.station),
            names=(*old.names, entry.station),
            coordinates=old.coordinates | ({} if math.isnan(place[0]) else {new: place}),
            patterns=tuple(replace(own, stops=tuple(stops_of(own))) for own in old.patterns),
        )
        for link in sorted(split):
            half = (self.usual_seconds[link] + entry.stop_seconds) / 2
            self._time({link._replace(end=new): half, link._replace(start=new): half})

    def _add_line(self, entry: AddLine) -> None:
        stops = tuple(map(self._station, entry.stations))
        if entry.line == WALK or any(first == second for first, second in pairwise(stops)):
            raise InputError(
                f"a line cannot be called {WALK!r}, nor stop twice in a row at one station. "
                "Correct it."
            )
        if len(entry.run_seconds) not in (1, len(stops) - 1):
            raise InputError(
                f"run_seconds has {len(entry.run_seconds)} values. Give one, or one for each of "
                f"the {len(stops) - 1} links."
            )
        seconds = entry.run_seconds * ((len(stops) - 1) // len(entry.run_seconds))
        for step in (1,) if entry.one_way else (1, -1):
            pattern = Pattern(entry.line, stops[::step], entry.headway_seconds, ())
            self._set(patterns=(*self.network.patterns, pattern))
            self._time(dict(zip(pattern.links, seconds[::step], strict=True)))

    def _add_walk(self, entry: AddWalk) -> None:
        ends = self._station(entry.from_station), self._station(entry.to_station)
        if ends[0] == ends[1]:
            raise InputError(
                f"the walk from {entry.from_station!r} ends where it starts. Correct it."
            )
        walks = dict.fromkeys([Link(WALK, *ends), Link(WALK, *ends[::-1])], entry.walk_seconds)
        self._set(walk_seconds=self.network.walk_seconds | walks)

    def _slow_line(self, entry: SlowLine) -> None:
        if entry.line == WALK:
            raise InputError("a walk is not a line. Give it a new time with add_walk.")
        self._time(
            {link: entry.factor * self.usual_seconds[link] for link in self._links_of(entry.line)}
        )

    def _close_line(self, entry: CloseLine) -> None:
        self._close(set(self._links_of(entry.line)))

    def _close_link(self, entry: CloseLink) -> None:
        self._close(self._between(entry.from_station, entry.to_station, entry.line, entry.one_way))

    def _close_station(self, entry: CloseStation) -> None:
        self.closed |= {self._station(entry.station)}

    def _close(self, links: set[Link]) -> None:
        """Trains still run on either side of a gap."""
        patterns = []
        for pattern in self.network.patterns:
            pieces = [[pattern.stops[0]]]
            for link in pattern.links:
                pieces += [[]] * (link in links)
                pieces[-1].append(link.end)
            if len(pieces) > 1 and pattern.stops[0] == pattern.stops[-1]:
                pieces[0] = pieces.pop() + pieces[0][1:]
            patterns += [replace(pattern, stops=tuple(own)) for own in pieces if len(own) > 1]
        walks = {link: own for link, own in self.network.walk_seconds.items() if link not in links}
        self._set(patterns=tuple(patterns), walk_seconds=walks)
