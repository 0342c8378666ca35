"""Who travels: trips that were seen, or an O-D matrix, and the passengers that each stands for."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from taproute.answers.cell_tables import CellValues, NumberOrFile, read_matrix
from taproute.arrays import Bools, Floats, Ints, ranges
from taproute.errors import InputError
from taproute.inputs.trips.trips import Trips
from taproute.model.choice.cells import cell_keys
from taproute.model.model import Model
from taproute.network.network import Network
from taproute.notices import notice
from taproute.run.folder import Run
from taproute.run.reopening import fitted_trips
from taproute.spec.sections import Time
from taproute.storage.output import PathLike


@dataclass(frozen=True)
class Demand:
    """The trips to load on the network."""

    trips: Trips
    passengers: Floats
    """How many each trip stands for. It is the same for all the trips of a cell."""
    timed: bool
    """Whether travel times are known. If not, the choice model alone assigns the trips."""


def load_demand(run: Run, model: Model, matrix: PathLike | None, expansion: NumberOrFile) -> Demand:
    """The O-D matrix if there is one, or else the fitted trips, scaled by `expansion`."""
    network = model.paths.network
    time = model.spec.time
    factors = CellValues(expansion, "factor", network, time)
    if matrix is None:
        trips = fitted_trips(run, model)
        return Demand(trips, factors(trips), timed=True)

    cells, passengers = read_matrix(Path(matrix), network, time, model.factorisation.groups)
    served = model.paths.pair_counts[model.paths.pair(cells.origin, cells.destination)] > 0
    if not served.all():
        _report_unserved(matrix, network, cells, passengers, served)
    trips, trip_passengers = _as_whole_trips(cells.subset(served), passengers[served], time)
    return Demand(trips, trip_passengers * factors(trips), timed=False)


def fitted_cells(run: Run, model: Model) -> tuple[Trips, Floats]:
    """The fitted trips as `read_matrix` would give them: one trip for each cell, and its count."""
    trips = fitted_trips(run, model)
    _, first_trip, counts = np.unique(
        cell_keys(model, trips), return_index=True, return_counts=True
    )
    return trips.subset(first_trip), counts.astype(float)


def per_cell(keys: Ints, values: Floats) -> Floats:
    """From a value for each trip to one for each cell, given the trips' `cell_keys`."""
    _, first_trip = np.unique(keys, return_index=True)
    return values[first_trip]


def _report_unserved(
    matrix: PathLike, network: Network, cells: Trips, passengers: Floats, served: Bools
) -> None:
    """Notes the demand that has no path, or refuses the matrix if that is all of it."""
    example = np.flatnonzero(~served)[0]
    origin = network.stations[cells.origin[example]]
    destination = network.stations[cells.destination[example]]
    problem = (
        f"{matrix}: {passengers[~served].sum():,.6g} of its trips have no path, such as "
        f"{origin!r} to {destination!r}"
    )
    if not served.any():
        raise InputError(f"{problem}, and that is all of them. Check its stations.")
    notice(f"{problem}. They were not loaded.")


def _as_whole_trips(cells: Trips, passengers: Floats, time: Time) -> tuple[Trips, Floats]:
    """Whole trips that together make up each cell, and the passengers that each stands for.

    A cell's trips tap in evenly over its interval, from a random offset.
    """
    counts = np.ceil(passengers).astype(np.int64)
    cell = np.repeat(np.arange(len(counts)), counts)
    offset = np.random.default_rng(0).random(len(counts))
    fraction_of_interval = (ranges(np.zeros_like(counts), counts) + offset[cell]) / counts[cell]
    trips = cells.subset(cell)
    tap_in = trips.tap_in + np.floor(60 * time.step_minutes * fraction_of_interval)
    return replace(trips, tap_in=tap_in), (passengers / counts)[cell]
