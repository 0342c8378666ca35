"""Trips gathered into the cells that hold any."""

import numpy as np

from taproute.arrays import Ints, ranges, starts_of
from taproute.backends.protocol import CellLayout
from taproute.model.model import Model
from taproute.trips.reading import Trips


def cell_keys(model: Model, trips: Trips) -> Ints:
    """A number for each trip's cell. Cells are laid out in rising order of it."""
    pairs = model.paths.pair(trips.origin, trips.destination)
    return trips.interval(model.spec.time) * len(model.paths.pair_counts) + pairs


def gather_cells(model: Model, trips: Trips) -> CellLayout:
    """Trips of one cell with equal travel times merge into one weighted term."""
    times, time_of_trip = np.unique(trips.seconds, return_inverse=True)
    terms, weights = np.unique(
        cell_keys(model, trips) * len(times) + time_of_trip, return_counts=True
    )
    keys, terms_per_cell = np.unique(terms // len(times), return_counts=True)
    paths, stations = model.paths, len(model.paths.network.stations)
    interval, pair = np.divmod(keys, len(paths.pair_counts))
    return CellLayout(
        routing=model.routing,
        stations=stations,
        interval_cells=starts_of(np.bincount(interval, minlength=len(model.spec.time.labels))),
        cell_origin=pair // stations,
        cell_rows=starts_of(paths.pair_counts[pair]),
        row_path=ranges(paths.pair_starts[pair], paths.pair_counts[pair]),
        cell_terms=starts_of(terms_per_cell),
        seconds=times[terms % len(times)],
        weights=weights,
        fixed_attributes=model.fixed_attributes,
        gaussian=model.spread.part_count == 1,
    )
