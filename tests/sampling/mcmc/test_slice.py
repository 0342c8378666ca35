import numpy as np
from scipy import stats
from taproute.plugins import Warmup
from taproute.sampling.mcmc.slice import MOST_SHRINKS, CoordinateSlicer, elliptical_slice


def test_slice_draws_follow_targets_of_very_different_widths():
    def log_density(position):
        return -abs(position[0]) / 50 - 0.5 * (position[1] / 0.01) ** 2

    slicer = CoordinateSlicer(2, 1)
    rng = np.random.default_rng(0)
    position = np.ones(2)
    positions = []
    for sweep in range(3200):
        warmup = Warmup(sweep, 200) if sweep < 200 else None
        position, _ = slicer.move(log_density, position, rng, warmup)
        positions.append(position)
    wide, narrow = np.array(positions[200::3]).T
    assert stats.kstest(wide, stats.laplace(scale=50).cdf).pvalue > 0.001
    assert stats.kstest(narrow, stats.norm(scale=0.01).cdf).pvalue > 0.001


def test_slice_loops_give_up_and_stay_put():
    rng = np.random.default_rng(0)
    start = np.ones(2)
    position, move_stats = CoordinateSlicer(2, 1).move(lambda _: np.nan, start, rng, None)
    assert position.tolist() == [1, 1]
    assert move_stats == {"evaluations": 2 * MOST_SHRINKS, "exhausted": 1}

    position, _, evaluations = elliptical_slice(lambda _: np.nan, start, 0, rng)
    assert position.tolist() == [1, 1]
    assert evaluations == MOST_SHRINKS
