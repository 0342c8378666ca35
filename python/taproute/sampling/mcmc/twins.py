"""Finds the twin transfers that are worth swapping.

Two transfers are twins if one path of a pair uses the first, another path of that pair uses the
second, and the two paths differ in no other transfer.
"""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, Ints, ranges, sum_by
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.model import Model
from taproute.sampling.mcmc.swaps import Swap

_MOST_SWAPS = 24
_LEAST_TRIP_FRACTION = 0.5
"""Twins must stand as alternatives for at least this fraction of the trips that could use each."""

_CACHE: WeakKeyDictionary[Likelihood, list[Swap]] = WeakKeyDictionary()


def find_swaps(likelihood: Likelihood) -> list[Swap]:
    """The swaps, with those that matter to most trips first. Chains share the list."""
    if likelihood.model.railway:
        return []  # Its costs are not free to be exchanged, as they share walks and waits.
    if likelihood not in _CACHE:
        _CACHE[likelihood] = _search(likelihood)
    return _CACHE[likelihood]


def _search(likelihood: Likelihood) -> list[Swap]:
    model = likelihood.model
    cells = likelihood.cells
    # For each path, the trips that could have taken it.
    path_trips = sum_by(cells.row_path, cells.cell_trips[cells.row_cell], len(model.paths))
    differences, difference_trips = _path_differences(model, path_trips)
    cost_trips = _trips_that_could_use(model, path_trips)

    is_transfer = (model.costs["element"] == "transfer").to_numpy()
    candidates = np.flatnonzero(abs(differences) @ is_transfer == 2)
    busiest_first = candidates[np.argsort(-difference_trips[candidates], kind="stable")]
    swaps: list[Swap] = []
    for difference in busiest_first:
        entries = slice(differences.indptr[difference], differences.indptr[difference + 1])
        costs = differences.indices[entries]
        signs = differences.data[entries]
        first_transfers = costs[is_transfer[costs] & (signs == 1)]
        second_transfers = costs[is_transfer[costs] & (signs == -1)]
        if len(first_transfers) != 1:
            continue
        first = int(first_transfers[0])
        second = int(second_transfers[0])
        twins = np.array([first, second])
        if difference_trips[difference] < _LEAST_TRIP_FRACTION * cost_trips[twins].max():
            continue
        swaps.append(Swap(first, second, costs, signs, _local_likelihood(likelihood, twins)))
        if len(swaps) == _MOST_SWAPS:
            break
    return swaps


def _used_paths(model: Model, path_trips: Floats) -> tuple[Ints, Ints]:
    """The paths that any trip could have taken, and the pair of each."""
    paths = model.paths
    used = np.flatnonzero(path_trips)
    return used, paths.pair(paths.origin[used], paths.destination[used])


def _path_differences(model: Model, path_trips: Floats) -> tuple[sparse.csr_array, Floats]:
    """Each distinct way in which two paths of one pair differ, and the trips that have that choice.

    The differences are [difference, cost]: one path's routing less the other's.
    """
    routing = model.routing.matrix
    used, pair = _used_paths(model, path_trips)
    # Compare each path with every later path of its pair.
    later_paths = model.paths.pair_starts[pair + 1] - used - 1
    first = np.repeat(used, later_paths)
    second = ranges(used + 1, later_paths)

    # Sums of random integers tell which comparisons differ in the very same costs.
    cost_hashes = np.random.default_rng(0).integers(2**44, size=routing.shape[1])
    path_hashes = routing @ cost_hashes
    comparison_hashes = np.abs(path_hashes[first] - path_hashes[second])
    _, example, difference = np.unique(comparison_hashes, return_index=True, return_inverse=True)
    differences = routing[first[example]] - routing[second[example]]
    return differences, sum_by(difference, path_trips[first], len(example))


def _trips_that_could_use(model: Model, path_trips: Floats) -> Floats:
    """For each cost, the trips of the pairs that have a path through it."""
    paths = model.paths
    used, pair = _used_paths(model, path_trips)
    shape = (len(paths.pair_counts), len(paths))
    pair_has_path = sparse.csr_array((np.ones(len(used)), (pair, used)), shape)
    pair_trips = pair_has_path @ path_trips / np.maximum(paths.pair_counts, 1)
    pair_has_cost = pair_has_path @ model.routing.matrix > 0
    return pair_trips @ pair_has_cost


def _local_likelihood(likelihood: Likelihood, twins: Ints) -> Likelihood:
    """The likelihood of the cells that have a path through either twin."""
    cells = likelihood.cells
    path_uses = likelihood.model.routing.matrix[:, twins].sum(axis=1)
    row_has_twin = path_uses[cells.row_path] > 0
    return likelihood.subset(np.unique(cells.row_cell[row_has_twin]))
