"""Trips gathered into the cells that hold any."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from taproute.arrays import Floats, Ints, ranges, run_starts, starts_of
from taproute.backends.protocol import CellLayout
from taproute.inputs.trips.trips import Trips
from taproute.model.model import Model

_MOST_WHOLE_SECONDS = 100_000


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


def _numbered(seconds: Floats) -> tuple[Floats, NDArray[np.int32]]:
    """Rising times, and the place of each of `seconds` among them."""
    if len(seconds) and seconds.min() >= 0 and seconds.max() < _MOST_WHOLE_SECONDS:
        whole = seconds.astype(np.int32)
        if (whole == seconds).all():
            return np.arange(whole.max() + 1.0), whole
    distinct = pl.Series(seconds).unique().sort()
    places = pl.Series(seconds).replace_strict(distinct, np.arange(len(distinct), dtype=np.int32))
    return distinct.to_numpy(), places.to_numpy()


def gather_cells(model: Model, trips: Trips) -> CellLayout:
    """Trips of one cell with equal travel times merge into one weighted term."""
    (times, time_of_trip), terms = _numbered(trips.seconds), cell_keys(model, trips)
    terms *= len(times)
    terms += time_of_trip
    del time_of_trip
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
