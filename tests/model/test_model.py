"""What a model makes of a state."""

import numpy as np
from numpy.testing import assert_allclose

from tests.support import town_model


def test_signs_hold_and_leave_clear_values_alone():
    model = town_model(utility={"boarding": False, "change": {"sign": "positive"}})
    values, _ = model.enforce_signs(np.array([[0.5, -0.5, -0.5], [-0.5, 0.0, 0.5]]))
    assert (np.sign(values) == [-1, -1, 1]).all()
    assert_allclose(values[[0, 1, 1], [1, 0, 2]], [-0.5, -0.5, 0.5], atol=1e-6)
