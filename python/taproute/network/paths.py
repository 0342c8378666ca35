"""Path sets: the routes that each pair of stations may take."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taproute import _core
from taproute.arrays import Ints, flatten, starts_of
from taproute.network.legs import Leg, all_legs
from taproute.network.network import WALK, Network
from taproute.spec.sections import PathLimits

# The search adds integers, so that equal paths tie exactly.
_TICKS_PER_SECOND = 10


@dataclass(frozen=True)
class PathSet:
    """Paths in order of origin and destination, each a sequence of legs."""

    network: Network
    legs: tuple[Leg, ...]
    path_starts: Ints
    path_legs: Ints
    pooled: bool
    """Whether parallel lines are pooled."""
    given_names: list[str] | None = None
    """The user's own name for each path."""

    def __len__(self) -> int:
        return len(self.path_starts) - 1

    @cached_property
    def origin(self) -> Ints:
        return np.array([leg.stops[0] for leg in self.legs])[self.path_legs[self.path_starts[:-1]]]

    @cached_property
    def destination(self) -> Ints:
        last_legs = self.path_legs[self.path_starts[1:] - 1]
        return np.array([leg.stops[-1] for leg in self.legs])[last_legs]

    def pair(self, origin: Ints, destination: Ints) -> Ints:
        return origin * len(self.network.stations) + destination

    @cached_property
    def pair_starts(self) -> Ints:
        """Where each pair's paths start."""
        pairs = self.pair(self.origin, self.destination)
        return starts_of(np.bincount(pairs, minlength=len(self.network.stations) ** 2))

    @cached_property
    def pair_counts(self) -> Ints:
        return np.diff(self.pair_starts)


def generate_paths(network: Network, limits: PathLimits) -> PathSet:
    legs = tuple(leg for leg in all_legs(network, limits.pool_parallel_lines) if not leg.superseded)
    names = dict.fromkeys([WALK, *(track.line for leg in legs for track in leg.tracks)])
    numbers = {name: number for number, name in enumerate(names)}
    stop_starts, stops = flatten([leg.stops[1:] for leg in legs])
    lengths, path_legs = _core.find_paths(
        stations=len(network.stations),
        board=np.array([leg.stops[0] for leg in legs]),
        stop_starts=stop_starts,
        stops=stops,
        lines=np.array([numbers[track.line] for leg in legs for track in leg.tracks]),
        cost=np.array([round(leg.seconds * _TICKS_PER_SECOND) for leg in legs]),
        max_count=limits.max_count,
        max_transfers=limits.max_transfers,
        max_detour=round(limits.max_detour_seconds * _TICKS_PER_SECOND),
        transfer_penalty=round(limits.transfer_penalty_seconds * _TICKS_PER_SECOND),
        merge_change_points=limits.merge_change_points,
    )
    return PathSet(network, legs, starts_of(lengths), path_legs, limits.pool_parallel_lines)
