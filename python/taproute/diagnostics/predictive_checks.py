"""Predictive checks on a sample of trips, quick enough for every fit."""

import numpy as np
import polars as pl

from taproute.diagnostics.predictive import predictive_laws
from taproute.inputs.trips.trips import Trips
from taproute.model.draw import Draw
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.model import Model

CHECKED_TRIPS = 3000


def sample_of(trips: Trips, count: int = CHECKED_TRIPS) -> Trips:
    chosen = np.random.default_rng(0).choice(len(trips), min(count, len(trips)), replace=False)
    return trips.subset(np.sort(chosen))


def sample_of_cells(likelihood: Likelihood, count: int = CHECKED_TRIPS) -> Trips:
    """Each taps in as its interval starts."""
    model = likelihood.model
    cells = likelihood.cells
    times = likelihood.times
    running, paths = np.cumsum(times.counts), model.paths
    chosen = np.random.default_rng(0).choice(running[-1], min(count, running[-1]), replace=False)
    term = np.searchsorted(running, np.sort(chosen), side="right")
    cell = np.searchsorted(times.cell_times, term, side="right") - 1
    path, groups = cells.row_path[cells.cell_rows[cell]], model.factorisation.groups
    return Trips(
        paths.origin[path],
        paths.destination[path],
        60.0 * np.array(model.spec.time.start_minutes)[cells.cell_interval[cell]],
        times.seconds[term],
        group=pl.Series(groups).gather(cells.cell_origin[cell] // len(paths.network.stations))
        if groups
        else None,
    )


def predictive_checks(model: Model, draws: list[Draw], trips: Trips) -> pl.DataFrame:
    """Each trip's `observed` and `predicted` seconds, `pit` and `interval`."""
    predicted, pit = np.empty((2, len(trips)))
    for mixtures, members, own in predictive_laws(model, draws, trips):
        predicted[members] = mixtures.expectation()[own]
        pit[members] = mixtures[own].cdf(trips.seconds[members])
    columns = {"observed": trips.seconds, "predicted": predicted, "pit": pit.clip(0, 1)}
    return pl.DataFrame(columns | {"interval": trips.interval(model.spec.time)})
