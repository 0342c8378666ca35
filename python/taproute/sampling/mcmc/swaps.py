"""Jumps between the mirror-image modes that twin transfers cause.

Where passengers can make the same change at either of two stations, trips show that one takes
longer but hardly which. Exchanging the two, for all or part of the day, is a jump that no smooth
trajectory makes.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from taproute.arrays import Bools, Floats, Ints, State, ranges
from taproute.model.costs.field import LATENT_COSTS
from taproute.model.likelihood.protocol import Likelihood

_SMOOTHING_INTERVALS = 3
_SHARED_TRIPS = 0.5
"""Twins must stand as alternatives for at least this share of the trips that could use either."""


_MOST_SWAPS = 24


@dataclass(frozen=True, eq=False)
class Swap:
    first: int
    second: int
    costs: Ints
    signs: Floats
    """Over `costs`: the path through `first` less the path through `second`."""
    local: Likelihood
    """Of just the cells that have a path through either."""

    def meets(self, other: "Swap") -> bool:
        return len({self.first, self.second} & {other.first, other.second}) == 1

    def gap(self, latent: Floats) -> Floats:
        own_gap = latent[:, self.first] - latent[:, self.second]
        other_gap = latent[:, self.costs] @ self.signs - own_gap
        # Smoothed, because the prior would not let the twins take on the other costs' jitter.
        return own_gap + gaussian_filter1d(other_gap, _SMOOTHING_INTERVALS)

    def apply(self, latent: Floats, intervals: Bools | bool = True) -> Floats:
        """Exchanges the two paths' times. This is its own inverse, and keeps volume."""
        gap, swapped = self.gap(latent) * intervals, latent.copy()
        swapped[:, self.first] -= gap
        swapped[:, self.second] += gap
        return swapped

    def draw_intervals(self, state: State, coefficients: Floats, rng: np.random.Generator) -> Bools:
        """Where to exchange, from the posterior over every such pattern (Liu and Sabatti 2000).

        Each interval's trips must depend on that interval's latent costs alone.
        """
        model, twins = self.local.model, [self.first, self.second]
        both = state[LATENT_COSTS], self.apply(state[LATENT_COSTS])
        tables = (model.table(state | {LATENT_COSTS: latent}) for latent in both)
        fit = np.array(
            [self.local.gradient(table, coefficients).log_likelihood for table in tables]
        ).T
        prior = model.cost_field.prior
        away = np.stack([latent[:, twins] - prior.mean[:, twins] for latent in both], axis=1)
        alone = fit - 0.5 * np.einsum("tsc,tc->ts", away**2, prior.diagonal[:, twins])
        linked = -np.einsum("tac,tc,tbc->tab", away[:-1], prior.coupling[:, twins], away[1:])
        return _draw_chain(alone, linked, rng)


def _draw_chain(alone: Floats, linked: Floats, rng: np.random.Generator) -> Bools:
    """A two-state Markov chain, from log weights [step, state] and [step, state, next state]."""
    # In plain floats, as numpy is slow on arrays of two.
    filtered, links = alone.tolist(), linked.tolist()
    for before, link, now in zip(filtered, links, filtered[1:], strict=False):
        for state in (0, 1):
            stay, move = before[0] + link[0][state], before[1] + link[1][state]
            now[state] += max(stay, move) + math.log1p(math.exp(-abs(stay - move)))
    chosen, noise = [False] * len(alone), rng.logistic(size=len(alone)).tolist()
    for t in reversed(range(len(alone))):
        odds = filtered[t][1] - filtered[t][0]
        if t < len(links):
            odds += links[t][1][chosen[t + 1]] - links[t][0][chosen[t + 1]]
        chosen[t] = noise[t] < odds
    return np.array(chosen)


_FOUND: WeakKeyDictionary[Likelihood, list[Swap]] = WeakKeyDictionary()


def find_swaps(likelihood: Likelihood) -> list[Swap]:
    """Those that matter to most trips come first. Chains share the list."""
    if likelihood not in _FOUND:
        _FOUND[likelihood] = _search(likelihood)
    return _FOUND[likelihood]


def _search(likelihood: Likelihood) -> list[Swap]:
    cells, model = likelihood.cells, likelihood.model
    paths, matrix = model.paths, model.routing.matrix
    trips = np.bincount(cells.row_path, cells.cell_trips[cells.row_cell], len(paths))
    used = np.flatnonzero(trips)
    pair = paths.pair(paths.origin[used], paths.destination[used])
    later = paths.pair_starts[pair + 1] - used - 1
    first, second = np.repeat(used, later), ranges(used + 1, later)

    # Sums of random integers tell which pairs of paths differ in the very same costs.
    marks = matrix @ np.random.default_rng(0).integers(2**44, size=matrix.shape[1])
    _, example, group = np.unique(
        np.abs(marks[first] - marks[second]), return_index=True, return_inverse=True
    )
    group_trips = np.bincount(group, trips[first])
    differences = matrix[first[example]] - matrix[second[example]]

    by_pair = sparse.csr_array(
        (np.ones(len(used)), (pair, used)), (len(paths.pair_counts), len(paths))
    )
    reach = (by_pair @ trips / np.maximum(paths.pair_counts, 1)) @ (by_pair @ matrix > 0)

    is_transfer = (model.costs["element"] == "transfer").to_numpy()
    swaps: list[Swap] = []
    candidates = np.flatnonzero(abs(differences) @ is_transfer == 2)
    for index in candidates[np.argsort(-group_trips[candidates], kind="stable")]:
        span = slice(*differences.indptr[index : index + 2])
        costs, signs = differences.indices[span], differences.data[span]
        twins = [costs[is_transfer[costs] & (signs == sign)] for sign in (1, -1)]
        if (
            len(swaps) < _MOST_SWAPS
            and len(twins[0]) == 1
            and group_trips[index] >= _SHARED_TRIPS * reach[np.ravel(twins)].max()
        ):
            touched = matrix[:, np.ravel(twins)].sum(axis=1)[cells.row_path] > 0
            local = likelihood.subset(np.unique(cells.row_cell[touched]))
            swaps.append(Swap(int(twins[0][0]), int(twins[1][0]), costs, signs, local))
    return swaps
