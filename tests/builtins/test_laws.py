"""The skewed law, against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from taproute.builtins.laws import Skewed
from taproute.model.travel_time.law_parts import expand


def test_the_skewed_law_keeps_the_paths_mean_and_variance_and_leans_right():
    law = Skewed(outliers=False).parts({"slow_share": 0.2, "slow_lag": 1.5, "slow_spread": 1.8})
    mean, variance, log_weight = expand(law, np.array(600.0), np.array(900.0), np.array(0.0))
    weight = np.exp(log_weight)
    gap = mean - 600
    assert_allclose(
        [weight.sum(), weight @ gap, weight @ (gap**2 + variance)], [1, 0, 900], atol=1e-9
    )
    assert weight @ (gap**3 + 3 * gap * variance) / 30**3 > 0.5


def test_the_slow_minority_is_never_less_varied_than_the_majority():
    slow_sd = Skewed().parameters()["slow_spread"]
    assert slow_sd.natural(-50) == 1
    assert slow_sd.natural(slow_sd.unbounded(1.8)) == pytest.approx(1.8)
