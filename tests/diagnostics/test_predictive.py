import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from taproute.diagnostics.scores import paired_differences
from taproute.model.likelihood.mixture.predictive import GaussianMixtures

SECONDS = np.array([300.0, 640, 905, 5000])


def mixtures(draws, wobble):
    rng = np.random.default_rng(0)
    share = rng.dirichlet([40, 20, 8], (4, draws))
    mean = rng.normal([600, 700, 1400], wobble, share.shape)
    return GaussianMixtures(share, mean, rng.uniform([40, 60, 20], [50, 90, 25], share.shape))


def cdf(mixture, index, seconds):
    share, mean, sd = mixture.share[index], mixture.mean[index], mixture.sd[index]
    return (share * stats.norm.cdf(seconds, mean, sd)).sum() / len(share)


@pytest.mark.parametrize(("draws", "wobble"), [(1, 30), (100, 30)])
def test_crps_matches_its_definition_by_quadrature(draws, wobble):
    mixture = mixtures(draws, wobble)
    expected = [
        integrate.quad(lambda x, i=i: cdf(mixture, i, x) ** 2, 0, y, limit=200)[0]
        + integrate.quad(lambda x, i=i: (1 - cdf(mixture, i, x)) ** 2, y, y + 2000, limit=200)[0]
        for i, y in enumerate(SECONDS)
    ]
    assert_allclose(
        mixture.distance_to(SECONDS) - mixture.mean_difference() / 2, expected, rtol=1e-8
    )


def test_density_cdf_and_quantiles_agree():
    mixture = mixtures(20, 30)
    assert_allclose(mixture.cdf(SECONDS), [cdf(mixture, i, y) for i, y in enumerate(SECONDS)])
    slope = (mixture.cdf(SECONDS + 0.01) - mixture.cdf(SECONDS - 0.01)) / 0.02
    assert_allclose(np.exp(mixture.log_density(SECONDS)), slope, atol=1e-9)
    assert np.isfinite(mixture.log_density(SECONDS)).all()
    for level in (0.025, 0.5, 0.88, 0.975):
        assert_allclose(mixture.cdf(mixture.quantile(level)), level, atol=1e-5)


def test_standard_errors_match_the_spread_of_differences_over_samples():
    rng, results = np.random.default_rng(0), []
    for _ in range(600):
        observed, noise = rng.normal(0, 100, (2, 400))
        both = (
            pl.DataFrame(
                {
                    "observed_seconds": observed,
                    "predicted_seconds": guess,
                    "crps": abs(observed - guess) ** 0.5,
                    "log_score": guess,
                }
            )
            for guess in (0.4 * noise, 0.1 * noise + 5)
        )
        results.append(paired_differences(*both))
    results = pl.DataFrame(results)
    for name in ("rmse", "mae", "crps", "log_score"):
        assert results[f"{name}_se"].mean() == pytest.approx(
            results[f"{name}_difference"].std(), rel=0.1
        )
