import numpy as np
import polars as pl
import pytest
from taproute.diagnostics.scores import paired_differences


def trip_scores(observed, predicted):
    """Stand-ins for a model's scores. Only their variation from trip to trip matters."""
    return pl.DataFrame(
        {
            "observed_seconds": observed,
            "predicted_seconds": predicted,
            "crps": abs(observed - predicted) ** 0.5,
            "log_score": predicted,
        }
    )


def test_standard_errors_match_the_sd_of_differences_over_samples():
    rng = np.random.default_rng(0)
    samples = []
    for _ in range(600):
        observed, noise = rng.normal(0, 100, (2, 400))
        scores = trip_scores(observed, 0.4 * noise)
        reference = trip_scores(observed, 0.1 * noise + 5)
        samples.append(paired_differences(scores, reference))
    results = pl.DataFrame(samples)
    for name in ("rmse", "mae", "crps", "log_score"):
        assert results[f"{name}_se"].mean() == pytest.approx(
            results[f"{name}_difference"].std(), rel=0.1
        )
