"""Each variance structure, against its definition."""

import numpy as np
import pytest

from tests.support import town_model


@pytest.mark.parametrize(
    ("kind", "access", "ride"),
    [("proportional", 50**2, 50**2), ("constant", 30**2, 30**2), ("waiting", 50**2 + 2700, 50**2)],
)
def test_variance_structures(kind, access, ride):
    model = town_model(variance={"kind": kind})
    seconds = np.full((1, len(model.costs)), 100.0)
    sigma = np.full(len(model.costs), 0.5)
    (variance,) = model.spec.variance.variances(seconds, sigma, model.costs).value
    assert set(variance[model.component_of_cost == 0]) == {access}
    assert set(variance[model.component_of_cost == 1]) == {ride}
