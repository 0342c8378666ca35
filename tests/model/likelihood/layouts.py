"""Hypothesis strategies for ragged cell layouts."""

import numpy as np
import polars as pl
from hypothesis import strategies as st
from taproute.arrays import flatten, group_of_item, starts_of, sum_by
from taproute.model.choice.cells import Cells, DistinctTimes
from taproute.model.likelihood.mixture.layout import CellLayout
from taproute.network.paths.routing import Routing

from tests.backends.strategies import rngs

COSTS = 9
SEGMENTS = 7
PATHS = 12
STATIONS = 3


def build_layout(intervals, rng, far_tail=False, fixed_terms=0, gaussian=True):
    """`intervals` lists each interval's cells as (paths, distinct times)."""
    routing = Routing(
        pl.DataFrame({"element": ["ride"] * COSTS}),
        *flatten([rng.integers(COSTS, size=rng.integers(1, 5)) for _ in range(SEGMENTS)]),
        *flatten([rng.integers(SEGMENTS, size=rng.integers(1, 5)) for _ in range(PATHS)]),
    )
    every_cell = [cell for cells in intervals for cell in cells]
    paths, time_counts = np.array(every_cell, int).reshape(-1, 2).T
    seconds = rng.uniform(100, 1500, time_counts.sum())
    if far_tail:
        seconds *= rng.choice([0.001, 1, 100], len(seconds))
    cell_origin = rng.integers(STATIONS, size=len(paths))
    row_path = rng.integers(PATHS, size=paths.sum())
    times = DistinctTimes(starts_of(time_counts), seconds, rng.integers(0, 5, len(seconds)))
    cells = Cells(
        origins=STATIONS,
        interval_cells=starts_of([len(cells) for cells in intervals]),
        cell_origin=cell_origin,
        cell_rows=starts_of(paths),
        cell_trips=sum_by(group_of_item(times.cell_times), times.counts, len(paths)),
        row_path=row_path,
    )
    return CellLayout(
        routing=routing,
        cells=cells,
        times=times,
        fixed_attributes=rng.normal(size=(PATHS, fixed_terms)),
        gaussian=gaussian,
    )


cells = st.tuples(st.sampled_from([1, 1, 2, 2, 3, 5, 17]), st.sampled_from([0, 1, 1, 2, 3, 6, 31]))
layouts = st.builds(
    build_layout,
    st.lists(st.lists(cells, max_size=40), min_size=1, max_size=4),
    rngs,
    st.booleans(),
    st.integers(0, 2),
    st.booleans(),
)


def row_inputs(layout, rng):
    """A mean, a variance and a log share for each row."""
    rows = len(layout.cells.row_path)
    return rng.uniform(200, 1200, rows), rng.uniform(5, 200, rows) ** 2, -rng.exponential(3, rows)


def logit_inputs(layout, rng, terms):
    """A table, a law and coefficients, with this many terms that depend on costs."""
    intervals = len(layout.cells.interval_cells) - 1
    table = rng.uniform(0.1, 3, (intervals, COSTS, 2 + terms)) * [60, 400, *[1] * terms]
    parts = 1 if layout.gaussian else rng.integers(1, 5)
    law = rng.uniform([-4, -1, -50, 0.3, 0], [0, 2, 500, 3, 5000], (parts, 5))
    every_term = terms + layout.fixed_attributes.shape[1]
    coefficients = rng.normal(0, 0.5, (intervals, STATIONS, every_term))
    return table, law, coefficients
