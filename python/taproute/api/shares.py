"""`shares`: how one pair's passengers divide between its paths over the day."""

import numpy as np
import polars as pl

from taproute.answers.questions import station_in
from taproute.errors import InputError
from taproute.inputs.trips.trips import Trips
from taproute.model.likelihood.build import build_likelihood
from taproute.network.paths.table import describe_paths, path_labels
from taproute.run.reopening import RunLike, as_run, reopen_model
from taproute.run.statistics import summarise
from taproute.run.stored_draws import stored_draws
from taproute.run.tables import cell_labels


def shares(run: RunLike, origin: str, destination: str) -> pl.DataFrame:
    """The choice model's share for each of the pair's paths, in every interval."""
    opened = as_run(run)
    model = reopen_model(opened)
    time, network = model.spec.time, model.paths.network
    groups = model.factorisation.groups
    starts = 60.0 * np.repeat(time.start_minutes, max(len(groups), 1))
    ends = [
        np.full(len(starts), station_in(network, station, opened))
        for station in (origin, destination)
    ]
    if not model.paths.pair_counts[model.paths.pair(*ends)].any():
        raise InputError(
            f"{opened.folder}: no path from {origin!r} to {destination!r}. Choose another pair."
        )
    group = pl.Series(groups * len(time.labels)) if groups else None
    likelihood = build_likelihood(
        model, Trips(ends[0], ends[1], starts, np.zeros_like(starts), group=group)
    )
    cells = likelihood.cells
    log_shares = [
        likelihood.log_shares(draw.table(model), draw.coefficients)[0]
        for draw in stored_draws(opened)
    ]
    draws = np.exp([log_shares])
    return path_labels(model.paths)[cells.row_path].with_columns(
        route=pl.Series(describe_paths(model.paths, cells.row_path)),
        **cell_labels(model, cells),
        **summarise(draws),
    )
