"""Runs the wheel's kernels on one trip, against the closed form. It imports only numpy, as an
emulated processor is slow."""

import sys

import numpy as np

sys.path.insert(0, sys.argv[1])
import _core

mean, variance, share = np.array([[600, 700], [1600, 6400], [0.3, 0.7]])
expected = np.log(
    share @ (np.exp(-0.5 * (640 - mean) ** 2 / variance) / np.sqrt(2 * np.pi * variance))
)
layout = dict.fromkeys(["segment_starts", "path_starts"], np.arange(3))
layout |= dict.fromkeys(
    ["segment_costs", "path_segments", "row_path", "interval_cells", "cell_terms"], np.arange(2)
)
layout |= {"cell_origin": np.array([0]), "cell_rows": np.array([0, 2]), "weights": np.array([1])}
for single in (True, False):
    cells = _core.Cells(
        **layout,
        costs=2,
        stations=1,
        seconds=np.array([640.0]),
        fixed_attributes=np.zeros((2, 0)),
        gaussian=True,
        threads=1,
        single=single,
        vector_bits=512,
    )
    found = cells.gradient(
        np.c_[mean, variance][None], np.array([[0.0, 0, 0, 1, 0]]), np.log(share)
    )
    np.testing.assert_allclose(found[0], [expected], rtol=1e-5)
    factor = _core.BasisFilter(np.eye(2), np.full((1, 2), 4.0), np.zeros((0, 2)), 1, single, 512)
    np.testing.assert_allclose(factor.forward(mean[None]), [mean / 2])
