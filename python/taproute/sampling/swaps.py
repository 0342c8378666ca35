"""Jumps between the mirror-image modes that twin transfers cause.

Where passengers can make the same change at either of two stations, trips show that one takes
longer but hardly which. Exchanging the two is a jump that no smooth trajectory makes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from taproute.arrays import Floats, Ints, ranges
from taproute.model.likelihood import Likelihood

_SMOOTHING_INTERVALS = 3
_SHARED_TRIPS = 0.5
"""Twins must stand as alternatives for at least this share of the trips that could use either."""


@dataclass(frozen=True)
class Swap:
    first: int
    second: int
    costs: Ints
    signs: Floats
    """Over `costs`: the path through `first` less the path through `second`."""

    def apply(self, latent: Floats) -> Floats:
        """Exchanges the two paths' times. This is its own inverse, and keeps volume."""
        own_gap = latent[:, self.first] - latent[:, self.second]
        other_gap = latent[:, self.costs] @ self.signs - own_gap
        # Smoothed, because the prior would not let the twins take on the other costs' jitter.
        gap, swapped = own_gap + gaussian_filter1d(other_gap, _SMOOTHING_INTERVALS), latent.copy()
        swapped[:, self.first] -= gap
        swapped[:, self.second] += gap
        return swapped


def find_swaps(likelihood: Likelihood) -> list[Swap]:
    """Those that matter to most trips come first."""
    layout, model = likelihood.layout, likelihood.model
    paths, matrix = model.paths, model.routing.matrix
    trips = np.bincount(layout.row_path, layout.cell_trips[layout.row_cell], len(paths))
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
    swaps = []
    candidates = np.flatnonzero(abs(differences) @ is_transfer == 2)
    for index in candidates[np.argsort(-group_trips[candidates], kind="stable")]:
        span = slice(*differences.indptr[index : index + 2])
        costs, signs = differences.indices[span], differences.data[span]
        twins = [costs[is_transfer[costs] & (signs == sign)] for sign in (1, -1)]
        if (
            len(twins[0]) == 1
            and group_trips[index] >= _SHARED_TRIPS * reach[np.ravel(twins)].max()
        ):
            swaps.append(Swap(int(twins[0][0]), int(twins[1][0]), costs, signs))
    return swaps
