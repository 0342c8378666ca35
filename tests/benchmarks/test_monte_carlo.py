import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.monte_carlo import moments


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.7])
def test_stated_errors_match_the_scatter_of_many_runs(correlation):
    noise = np.random.default_rng(0).standard_normal((2, 1000, 400))
    for estimate, error in moments(lfilter([1], [1, -correlation], noise, axis=1)).values():
        assert error.mean() == pytest.approx(estimate.std(), rel=0.15)
