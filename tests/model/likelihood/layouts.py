"""Hypothesis strategies for ragged cell layouts."""

import numpy as np
import polars as pl
from hypothesis import strategies as st
from taproute.arrays import flatten, group_of_item, starts_of, sum_by
from taproute.model.choice.cells import Cells, DistinctTimes
from taproute.model.likelihood.mixture.layout import CellLayout
from taproute.network.paths.routing import Routing

from tests.backends.strategies import rngs

COSTS, SEGMENTS, PATHS, STATIONS = 9, 7, 12, 3


def build_layout(intervals, rng, far_tail=False, fixed_terms=0, gaussian=True):
    """`intervals` lists each interval's cells as (paths, terms)."""
    routing = Routing(
        pl.DataFrame({"element": ["ride"] * COSTS}),
        *flatten([rng.integers(COSTS, size=rng.integers(1, 5)) for _ in range(SEGMENTS)]),
        *flatten([rng.integers(SEGMENTS, size=rng.integers(1, 5)) for _ in range(PATHS)]),
    )
    paths, terms = np.array([cell for cells in intervals for cell in cells], int).reshape(-1, 2).T
    seconds = rng.uniform(100, 1500, terms.sum())
    if far_tail:
        seconds *= rng.choice([0.001, 1, 100], len(seconds))
    cell_origin = rng.integers(STATIONS, size=len(paths))
    row_path = rng.integers(PATHS, size=paths.sum())
    times = DistinctTimes(starts_of(terms), seconds, rng.integers(0, 5, len(seconds)))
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


def components(layout, rng):
    rows = len(layout.cells.row_path)
    return rng.uniform(200, 1200, rows), rng.uniform(5, 200, rows) ** 2, -rng.exponential(3, rows)


def logit_inputs(layout, rng, terms):
    intervals = len(layout.cells.interval_cells) - 1
    table = rng.uniform(0.1, 3, (intervals, COSTS, 2 + terms)) * [60, 400, *[1] * terms]
    parts = 1 if layout.gaussian else rng.integers(1, 5)
    law = rng.uniform([-4, -1, -50, 0.3, 0], [0, 2, 500, 3, 5000], (parts, 5))
    return (
        table,
        law,
        rng.normal(0, 0.5, (intervals, STATIONS, terms + layout.fixed_attributes.shape[1])),
    )
