"""What a fit needs of the machine, and what the machine has."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from taproute.inputs.trips.trips import Trips
from taproute.model.choice.cells import cell_keys
from taproute.model.model import Model
from taproute.spec.spec import Spec, spec_error

# Bytes, fitted to the peaks in docs/performance.md.
_FIXED, _PER_TRIP, _PER_PATH = 450e6, 72, 900
_PER_ROW, _PER_ROW_OF_CHAIN, _PER_COST_SQUARED_OF_CHAIN = 200, 200, 60
_TRIPS_AT_ONCE = 2_000_000


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def estimate_memory(model: Model, trips: Trips) -> int:
    """A fit's peak, in bytes. It does not grow with the draws."""
    pair_counts, sampler, groups = (
        model.paths.pair_counts,
        model.spec.sampler,
        max(len(model.factorisation.groups), 1),
    )
    intervals = len(model.spec.time.labels)
    occupied = np.zeros(intervals * len(pair_counts) * groups, dtype=bool)
    for first in range(0, len(trips), _TRIPS_AT_ONCE):
        occupied[cell_keys(model, trips.subset(slice(first, first + _TRIPS_AT_ONCE)))] = True
    rows = pair_counts[np.flatnonzero(occupied) // groups % len(pair_counts)].sum()
    # The filter keeps a dense matrix for every interval.
    filters = sampler.kind == "gibbs" or getattr(sampler, "metric", None) == "filter"
    of_chain = (
        _PER_ROW_OF_CHAIN * rows
        + (_PER_COST_SQUARED_OF_CHAIN + 24 * intervals * filters) * len(model.costs) ** 2
    )
    shared = _FIXED + _PER_TRIP * len(trips) + _PER_PATH * len(model.paths.routes) + _PER_ROW * rows
    # A lone chain shares its work among threads, which takes about as much as a second chain.
    return int(shared + max(sampler.chains, 2) * of_chain)


def _memory_limit() -> float:
    limits = [np.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def require_memory(spec: Spec, needed: int) -> None:
    """The estimate is rough, so only a fit that is well out of reach is refused."""
    if needed > 1.5 * (limit := _memory_limit()):
        raise spec_error(
            spec,
            "data",
            f"the fit needs about {needed / 1e9:.1f} GB, and this machine has {limit / 1e9:.1f} "
            "GB. Use fewer chains, paths or intervals, or a larger machine.",
        )
