import numpy as np
import pytest
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from taproute.run.statistics import Statistics, summarise


@pytest.mark.parametrize(("chains", "draws"), [(2, 9), (2, 40), (3, 201), (4, 500)])
def test_figures_match_arviz(chains, draws):
    noise = np.random.default_rng(0).normal(size=(8, chains, draws))
    series = np.concatenate([lfilter([1], [1, -memory], noise) for memory in (-0.6, 0, 0.7, 0.99)])
    apart = np.arange(chains)[:, None]
    series = np.concatenate([series, series.round(), series + apart, series * (1 + apart)])
    statistics = Statistics.from_draws(series.transpose(1, 2, 0), threads=2)
    for name, expected in summarise(series.transpose(1, 2, 0)).items():
        assert_allclose(getattr(statistics, name), expected, atol=1e-12)
    assert_allclose(statistics.r_hat, array_stats.rhat(series), rtol=1e-9)
    assert_allclose(statistics.ess_bulk, array_stats.ess(series), rtol=1e-9)
    assert_allclose(
        statistics.ess_tail, array_stats.ess(series, method="tail", prob=(0.05, 0.95)), rtol=1e-9
    )
