"""Warnings about a fit that has converged."""

import polars as pl
import pytest
from taproute.diagnostics.cautions import liked_change_warnings

from tests.support import town_spec


@pytest.mark.parametrize(("mean", "is_warned"), [(2.1, True), (0.7, False), (-1.5, False)])
def test_a_change_that_is_surely_liked_points_to_missing_paths(mean, is_warned):
    coefficients = pl.DataFrame({"term": ["change", "boarding"], "mean": [mean, 3.0]})
    coefficients = coefficients.with_columns(lower=pl.col("mean") - 0.5)
    warnings = liked_change_warnings(town_spec(), coefficients)
    assert ["the change coefficient is +2.1" in text for text in warnings] == [True] * is_warned
