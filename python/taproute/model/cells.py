"""Trips gathered into the cells that hold any."""

import numpy as np
import polars as pl

from taproute.arrays import Ints, ranges, run_starts, starts_of
from taproute.backends.protocol import CellLayout
from taproute.model.model import Model
from taproute.trips.trips import Trips


def cell_keys(model: Model, trips: Trips) -> Ints:
    """A number for each trip's cell. Cells are laid out in rising order of it."""
    pairs, groups = model.paths.pair(trips.origin, trips.destination), model.coefficients.groups
    keys = trips.interval(model.spec.time) * len(model.paths.pair_counts) + pairs
    if not groups or trips.group is None:
        return keys * max(len(groups), 1)
    return (
        keys * len(groups)
        + trips.group.cast(pl.String).cast(pl.Enum(groups)).to_physical().to_numpy()
    )


def gather_cells(model: Model, trips: Trips) -> CellLayout:
    """Trips of one cell with equal travel times merge into one weighted term."""
    distinct = pl.Series(trips.seconds).unique().sort()
    times, terms = distinct.to_numpy(), cell_keys(model, trips)
    terms *= len(times)
    terms += (
        pl.Series(trips.seconds)
        .replace_strict(distinct, np.arange(len(times), dtype=np.int32))
        .to_numpy()
    )
    terms.sort()
    firsts = run_starts(terms)
    weights, (keys, time_of_term) = np.diff(firsts), np.divmod(terms[firsts[:-1]], len(times))
    cell_terms, groups = run_starts(keys), max(len(model.coefficients.groups), 1)
    keys, group = np.divmod(keys[cell_terms[:-1]], groups)
    paths, stations = model.paths, len(model.paths.network.stations)
    interval, pair = np.divmod(keys, len(paths.pair_counts))
    return CellLayout(
        routing=model.routing,
        stations=stations * groups,
        interval_cells=starts_of(np.bincount(interval, minlength=len(model.spec.time.labels))),
        cell_origin=group * stations + pair // stations,
        cell_rows=starts_of(paths.pair_counts[pair]),
        row_path=ranges(paths.pair_starts[pair], paths.pair_counts[pair]),
        cell_terms=cell_terms,
        seconds=times[time_of_term],
        weights=weights,
        fixed_attributes=model.fixed_attributes,
        gaussian=model.spread.part_count == 1,
    )
