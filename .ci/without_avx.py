"""Runs the wheel's routines on one trip, against the closed form. It imports only numpy, as an
emulated processor is slow."""

import sys

import numpy as np

sys.path.insert(0, sys.argv[1])
import _core

# One trip, in a cell with two paths of one cost each. The law is a plain Gaussian.
seconds = 640.0
mean = np.array([600.0, 700.0])
variance = np.array([1600.0, 6400.0])
share = np.array([0.3, 0.7])
table = np.column_stack([mean, variance])[None]
law = np.array([[0.0, 0, 0, 1, 0]])

density = np.exp(-0.5 * (seconds - mean) ** 2 / variance) / np.sqrt(2 * np.pi * variance)
expected = np.log(share @ density)

for single in (True, False):
    cells = _core.CellRoutines(
        costs=2,
        stations=1,
        segment_starts=np.array([0, 1, 2]),
        segment_costs=np.array([0, 1]),
        path_starts=np.array([0, 1, 2]),
        path_segments=np.array([0, 1]),
        interval_cells=np.array([0, 1]),
        cell_origin=np.array([0]),
        cell_rows=np.array([0, 2]),
        row_path=np.array([0, 1]),
        cell_times=np.array([0, 1]),
        seconds=np.array([seconds]),
        time_counts=np.array([1]),
        fixed_attributes=np.zeros((2, 0)),
        gaussian=True,
        threads=1,
        single=single,
        vector_bits=512,
    )
    log_likelihood, *_ = cells.gradient(table, law, np.log(share))
    np.testing.assert_allclose(log_likelihood, [expected], rtol=1e-5)

    basis_filter = _core.BasisFilter(
        basis=np.eye(2),
        diagonal=np.full((1, 2), 4.0),
        coupling=np.zeros((0, 2)),
        threads=1,
        single=single,
        vector_bits=512,
    )
    np.testing.assert_allclose(basis_filter.forward(mean[None]), [mean / 2])
