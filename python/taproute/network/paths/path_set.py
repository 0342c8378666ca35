"""Path sets: the routes that each pair of stations may take."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from taproute import _core
from taproute.arrays import Bools, Ints, flatten, group_of_item, starts_of
from taproute.errors import InputError
from taproute.limits import PATHS
from taproute.network.network import Network
from taproute.network.paths.legs import Leg, all_legs
from taproute.spec.sections import PathLimits

# The search adds integers, so that equal paths tie exactly.
_TICKS_PER_SECOND = 10


@dataclass(frozen=True)
class Variants:
    """Other places where some paths can change between the same lines, in about the same time.

    Travel times cannot tell these from their paths, so they matter only to flows.
    """

    path: Ints
    starts: Ints
    legs: Ints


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
    variants: Variants | None = None

    def __len__(self) -> int:
        return len(self.path_starts) - 1

    @cached_property
    def origin(self) -> Ints:
        return np.array([leg.stops[0] for leg in self.legs])[self.path_legs[self.path_starts[:-1]]]

    @cached_property
    def destination(self) -> Ints:
        last_legs = self.path_legs[self.path_starts[1:] - 1]
        return np.array([leg.stops[-1] for leg in self.legs])[last_legs]

    @cached_property
    def routes(self) -> "PathSet":
        """The paths, then their variants, so no longer in order of pair."""
        if not (variants := self.variants):
            return self
        return replace(
            self,
            path_starts=np.r_[self.path_starts, self.path_starts[-1] + variants.starts[1:]],
            path_legs=np.r_[self.path_legs, variants.legs],
            given_names=None,
            variants=None,
        )

    @cached_property
    def route_path(self) -> Ints:
        """The path that each of `routes` belongs to."""
        own = np.arange(len(self))
        return np.r_[own, self.variants.path] if self.variants else own

    def pair(self, origin: Ints, destination: Ints) -> Ints:
        return np.asarray(origin, np.int64) * len(self.network.stations) + destination

    @cached_property
    def pair_starts(self) -> Ints:
        """Where each pair's paths start."""
        pairs = self.pair(self.origin, self.destination)
        return starts_of(np.bincount(pairs, minlength=len(self.network.stations) ** 2))

    @cached_property
    def pair_counts(self) -> Ints:
        return np.diff(self.pair_starts)


def open_legs(network: Network, pooled: bool, closed: Collection[int] = ()) -> tuple[Leg, ...]:
    """Those that generated paths may use. Trains run through `closed` stations."""
    return tuple(
        leg
        for leg in all_legs(network, pooled)
        if not (leg.superseded or leg.stops[0] in closed or leg.stops[-1] in closed)
    )


def generate_paths(network: Network, limits: PathLimits, closed: Collection[int] = ()) -> PathSet:
    if (most := len(network.stations) ** 2 * limits.max_count) > PATHS:
        raise InputError(
            f"paths.max_count is {limits.max_count}, which with {len(network.stations):,} "
            f"stations allows {most:,} paths, over the limit of {PATHS:,}. Lower it."
        )
    if not (legs := open_legs(network, limits.pool_parallel_lines, closed)):
        raise InputError(
            "No two stations are left with a train or a walk between them. Close less."
        )
    numbers = {
        name: number for number, name in enumerate(dict.fromkeys(p.line for p in network.patterns))
    }
    line_starts, lines = flatten([[numbers[line] for line, _ in leg.line_shares] for leg in legs])
    stop_starts, stops = flatten([leg.stops[1:] for leg in legs])
    lengths, route_legs, is_variant = _core.find_paths(
        stations=len(network.stations),
        board=np.array([leg.stops[0] for leg in legs]),
        stop_starts=stop_starts,
        stops=stops,
        line_starts=line_starts,
        lines=lines,
        cost=np.array([round(leg.seconds * _TICKS_PER_SECOND) for leg in legs]),
        max_count=limits.max_count,
        max_transfers=limits.max_transfers,
        max_detour=round(limits.max_detour_seconds * _TICKS_PER_SECOND),
        transfer_penalty=round(limits.transfer_penalty_seconds * _TICKS_PER_SECOND),
        variants_within=round(limits.change_point_seconds * _TICKS_PER_SECOND)
        if limits.merge_change_points
        else None,
    )

    def those(chosen: Bools) -> tuple[Ints, Ints]:
        return starts_of(lengths[chosen]), route_legs[chosen[group_of_item(starts_of(lengths))]]

    path = np.cumsum(~is_variant)[is_variant] - 1
    variants = Variants(path, *those(is_variant)) if len(path) else None
    return PathSet(
        network, legs, *those(~is_variant), limits.pool_parallel_lines, variants=variants
    )
