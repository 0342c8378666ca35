"""The probability that each trip took each of its paths, given its travel time."""

from dataclasses import replace

import numpy as np
import polars as pl

from taproute.arrays import ranges, starts_of
from taproute.inputs.trips.trips import Trips
from taproute.model.choice.cells import cell_keys, gather_cells
from taproute.model.likelihood.mixture.likelihood import choices_for
from taproute.model.model import Model
from taproute.run.statistics import summarise
from taproute.run.stored_draws import Draw


def path_probabilities(model: Model, draws: list[Draw], trips: Trips) -> pl.DataFrame:
    """A row for each path of each trip: positions `trip` and `path`, `probability`, and its
    `lower` and `upper` over the draws."""
    cells = gather_cells(model, trips)
    # A cell of its own for each distinct trip, so that its expected counts are its probabilities.
    cell = np.repeat(np.arange(len(cells.cell_origin)), np.diff(cells.cell_terms))
    counts = np.diff(cells.cell_rows)[cell]
    layout = replace(
        cells,
        interval_cells=cells.cell_terms[cells.interval_cells],
        cell_origin=cells.cell_origin[cell],
        cell_rows=starts_of(counts),
        row_path=cells.row_path[ranges(cells.cell_rows[cell], counts)],
        cell_terms=np.arange(len(cell) + 1),
        weights=np.ones(len(cell), np.int64),
    )
    choices, found = choices_for(model, layout), np.empty((len(draws), counts.sum()), np.float32)
    for row, draw in zip(found, draws, strict=True):
        table = draw.table(model)
        log_share, _ = choices.log_shares(table, draw.coefficients)
        row[:] = choices.kernels.gradient(table.values, table.law, log_share)[3]
    keys = pl.DataFrame({"cell": cell_keys(model, trips), "seconds": trips.seconds})
    own = keys.select(pl.struct(pl.all()).rank("dense") - 1).to_series().to_numpy().astype(np.int64)
    rows, summary = ranges(layout.cell_rows[own], counts[own]), summarise(found[None])
    return pl.DataFrame(
        {
            "trip": np.repeat(np.arange(len(trips)), counts[own]),
            "path": layout.row_path[rows],
            "probability": summary["mean"][rows],
            "lower": summary["lower"][rows],
            "upper": summary["upper"][rows],
        }
    )
