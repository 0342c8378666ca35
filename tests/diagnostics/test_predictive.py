import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from taproute.model.likelihood.mixture.predictive import GaussianMixtures

SECONDS = np.array([300.0, 640, 905, 5000])


def mixtures(draws, sd_of_means):
    rng = np.random.default_rng(0)
    share = rng.dirichlet([40, 20, 8], (4, draws))
    mean = rng.normal([600, 700, 1400], sd_of_means, share.shape)
    return GaussianMixtures(share, mean, rng.uniform([40, 60, 20], [50, 90, 25], share.shape))


def cdf(mixture, index, seconds):
    share = mixture.share[index]
    below = stats.norm.cdf(seconds, mixture.mean[index], mixture.sd[index])
    return (share * below).sum() / len(share)


def crps_by_quadrature(mixture, index, observed):
    def squared_error(seconds, target):
        return (cdf(mixture, index, seconds) - target) ** 2

    below, _ = integrate.quad(squared_error, 0, observed, args=(0,), limit=200)
    above, _ = integrate.quad(squared_error, observed, observed + 2000, args=(1,), limit=200)
    return below + above


@pytest.mark.parametrize(("draws", "sd_of_means"), [(1, 30), (100, 30)])
def test_crps_matches_its_definition_by_quadrature(draws, sd_of_means):
    mixture = mixtures(draws, sd_of_means)
    expected = [crps_by_quadrature(mixture, index, time) for index, time in enumerate(SECONDS)]
    assert_allclose(
        mixture.distance_to(SECONDS) - mixture.mean_difference() / 2, expected, rtol=1e-8
    )


def test_density_cdf_and_quantiles_agree():
    mixture = mixtures(20, 30)
    expected = [cdf(mixture, index, time) for index, time in enumerate(SECONDS)]
    assert_allclose(mixture.cdf(SECONDS), expected)
    slope = (mixture.cdf(SECONDS + 0.01) - mixture.cdf(SECONDS - 0.01)) / 0.02
    assert_allclose(np.exp(mixture.log_density(SECONDS)), slope, atol=1e-9)
    assert np.isfinite(mixture.log_density(SECONDS)).all()
    for level in (0.025, 0.5, 0.88, 0.975):
        assert_allclose(mixture.cdf(mixture.quantile(level)), level, atol=1e-5)
