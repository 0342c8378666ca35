"""The posterior predictive distribution of each trip's travel time."""

from collections.abc import Iterator

import numpy as np

from taproute.arrays import Ints
from taproute.inputs.trips.trips import Trips
from taproute.model.choice.cells import cell_keys
from taproute.model.draw import Draw
from taproute.model.likelihood.build import build_likelihood
from taproute.model.likelihood.protocol import PredictiveLaws
from taproute.model.model import Model

_CELLS_AT_ONCE = 20_000


def predictive_laws(
    model: Model, draws: list[Draw], trips: Trips
) -> Iterator[tuple[PredictiveLaws, Ints, Ints]]:
    """Yields the trips' predictive distributions, in chunks of bounded size.

    The trips of a cell share a distribution. Each chunk has the distributions of some cells, the
    indices in `trips` of those cells' trips, and the index of each such trip's distribution.
    """
    _, cell_of_trip = np.unique(cell_keys(model, trips), return_inverse=True)
    for first in range(0, cell_of_trip.max() + 1, _CELLS_AT_ONCE):
        end = first + _CELLS_AT_ONCE
        trip_indices = np.flatnonzero((cell_of_trip >= first) & (cell_of_trip < end))
        cell_in_chunk = cell_of_trip[trip_indices] - first
        likelihood = build_likelihood(model, trips.subset(trip_indices))
        for cells, laws in likelihood.predictive(draws):
            is_covered = np.isin(cell_in_chunk, cells)
            law_of_trip = np.searchsorted(cells, cell_in_chunk[is_covered])
            yield laws, trip_indices[is_covered], law_of_trip
