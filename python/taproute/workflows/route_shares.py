"""`shares`: how one pair's passengers divide between its paths over the day."""

import numpy as np
import polars as pl

from taproute.backends import select_backend
from taproute.errors import InputError, suggest
from taproute.model.cells import gather_cells
from taproute.model.choices import Choices
from taproute.network.paths_table import describe_paths, path_labels
from taproute.results.predictive import rows_by_draw
from taproute.results.summaries import summarise
from taproute.trips.reading import Trips
from taproute.workflows.reopening import RunLike, as_run, model_of


def shares(run: RunLike, origin: str, destination: str) -> pl.DataFrame:
    """The choice model's share for each of the pair's paths, in every interval."""
    opened = as_run(run)
    model = model_of(opened)
    index, time = model.paths.network.station_index, model.spec.time
    for station in map(str, (origin, destination)):
        if station not in index:
            raise InputError(f"{opened.folder}: no station {station!r}. {suggest(station, index)}")
    starts = 60.0 * np.array(time.start_minutes)
    ends = [np.full(len(starts), index[str(station)]) for station in (origin, destination)]
    layout = gather_cells(model, Trips(ends[0], ends[1], starts, np.zeros_like(starts)))
    if not len(layout.row_path):
        raise InputError(
            f"{opened.folder}: no path from {origin!r} to {destination!r}. Choose another pair."
        )
    choices = Choices(model, layout, select_backend(model.spec.sampler.backend))
    draws = np.exp([[rows.log_share for rows, _ in rows_by_draw(choices, opened.posterior)]])
    return path_labels(model.paths)[layout.row_path].with_columns(
        route=pl.Series(describe_paths(model.paths, layout.row_path)),
        interval=pl.Series(time.labels).gather(layout.row_cell),
        **summarise(draws),
    )
