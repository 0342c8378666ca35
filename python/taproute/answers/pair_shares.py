"""The choice model's shares for one pair, in every interval, whether or not it has trips."""

import numpy as np
import polars as pl

from taproute.inputs.trips.trips import Trips
from taproute.model.draw import Draw
from taproute.model.likelihood.build import build_likelihood
from taproute.model.model import Model
from taproute.network.paths.table import describe_paths, path_labels
from taproute.run.statistics import summarise
from taproute.run.tables import cell_labels


def pair_shares(model: Model, draws: list[Draw], origin: int, destination: int) -> pl.DataFrame:
    """A row for each path of each of the pair's cells. The pair must have a path."""
    likelihood = build_likelihood(model, _trip_in_each_cell(model, origin, destination))
    log_shares = []
    for draw in draws:
        log_share, _ = likelihood.log_shares(draw.table(model), draw.coefficients)
        log_shares.append(log_share)
    cells = likelihood.cells
    return path_labels(model.paths)[cells.row_path].with_columns(
        route=pl.Series(describe_paths(model.paths, cells.row_path)),
        **cell_labels(model, cells),
        **summarise(np.exp([log_shares])),
    )


def _trip_in_each_cell(model: Model, origin: int, destination: int) -> Trips:
    """A stand-in trip for each interval and passenger group. Shares do not use its travel time."""
    time = model.spec.time
    groups = model.factorisation.groups
    tap_in = 60.0 * np.repeat(time.start_minutes, max(len(groups), 1))
    return Trips(
        np.full(len(tap_in), origin),
        np.full(len(tap_in), destination),
        tap_in,
        np.zeros_like(tap_in),
        group=pl.Series(groups * len(time.labels)) if groups else None,
    )
