"""Hypothesis strategies for ragged cell layouts and awkwardly stored arrays."""

import numpy as np
import polars as pl
from hypothesis import strategies as st
from taproute.arrays import flatten, starts_of
from taproute.backends.protocol import CellLayout
from taproute.backends.rust import RustBackend
from taproute.network.paths.routing import Routing

VECTOR_BITS = (128, 256, 512)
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
    return CellLayout(
        routing=routing,
        stations=STATIONS,
        interval_cells=starts_of([len(cells) for cells in intervals]),
        cell_origin=rng.integers(STATIONS, size=len(paths)),
        cell_rows=starts_of(paths),
        row_path=rng.integers(PATHS, size=paths.sum()),
        cell_terms=starts_of(terms),
        seconds=seconds,
        weights=rng.integers(0, 5, len(seconds)),
        fixed_attributes=rng.normal(size=(PATHS, fixed_terms)),
        gaussian=gaussian,
    )


rngs = st.integers(0, 2**32).map(np.random.default_rng)
cells = st.tuples(st.sampled_from([1, 1, 2, 2, 3, 5, 17]), st.sampled_from([0, 1, 1, 2, 3, 6, 31]))
layouts = st.builds(
    build_layout,
    st.lists(st.lists(cells, max_size=40), min_size=1, max_size=4),
    rngs,
    st.booleans(),
    st.integers(0, 2),
    st.booleans(),
)
rust_backends = st.builds(RustBackend, threads=st.integers(1, 3))
single_backends = st.builds(
    RustBackend, single=st.just(True), vector_bits=st.sampled_from(VECTOR_BITS)
)


def _unaligned(array):
    packed = np.zeros(array.shape, [("pad", "i1"), ("value", array.dtype)])
    packed["value"] = array
    return packed["value"]


storages = st.sampled_from(
    [
        np.ascontiguousarray,
        np.asfortranarray,
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: array[::-1].copy()[::-1],
        _unaligned,
    ]
)


def components(layout, rng):
    rows = len(layout.row_path)
    return rng.uniform(200, 1200, rows), rng.uniform(5, 200, rows) ** 2, -rng.exponential(3, rows)


def logit_inputs(layout, rng, terms):
    intervals = len(layout.interval_cells) - 1
    table = rng.uniform(0.1, 3, (intervals, COSTS, 2 + terms)) * [60, 400, *[1] * terms]
    parts = 1 if layout.gaussian else rng.integers(1, 5)
    law = rng.uniform([-4, -1, -50, 0.3, 0], [0, 2, 500, 3, 5000], (parts, 5))
    return (
        table,
        law,
        rng.normal(0, 0.5, (intervals, STATIONS, terms + layout.fixed_attributes.shape[1])),
    )
