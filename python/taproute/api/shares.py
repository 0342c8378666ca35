"""`shares`: how one pair's passengers divide between its paths over the day."""

import numpy as np
import polars as pl

from taproute.answers.questions import station_in
from taproute.diagnostics.predictive import rows_by_draw
from taproute.errors import InputError
from taproute.inputs.trips.trips import Trips
from taproute.model.choice.cells import gather_cells
from taproute.model.likelihood.mixture.likelihood import choices_for
from taproute.network.paths.table import describe_paths, path_labels
from taproute.run.reopening import RunLike, as_run, model_of
from taproute.run.statistics import summarise
from taproute.run.stored_draws import stored_draws
from taproute.run.tables import cell_labels


def shares(run: RunLike, origin: str, destination: str) -> pl.DataFrame:
    """The choice model's share for each of the pair's paths, in every interval."""
    opened = as_run(run)
    model = model_of(opened)
    time, network = model.spec.time, model.paths.network
    groups = model.coefficients.groups
    starts = 60.0 * np.repeat(time.start_minutes, max(len(groups), 1))
    ends = [
        np.full(len(starts), station_in(network, station, opened))
        for station in (origin, destination)
    ]
    group = pl.Series(groups * len(time.labels)) if groups else None
    layout = gather_cells(
        model, Trips(ends[0], ends[1], starts, np.zeros_like(starts), group=group)
    )
    if not len(layout.row_path):
        raise InputError(
            f"{opened.folder}: no path from {origin!r} to {destination!r}. Choose another pair."
        )
    choices = choices_for(model, layout)
    draws = np.exp([[rows.log_share for rows, _ in rows_by_draw(choices, stored_draws(opened))]])
    return path_labels(model.paths)[layout.row_path].with_columns(
        route=pl.Series(describe_paths(model.paths, layout.row_path)),
        **cell_labels(model, layout),
        **summarise(draws),
    )
