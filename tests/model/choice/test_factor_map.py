"""The factor map, against the Jacobian that it never forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from taproute.model.choice.factor_map import FactorMap

from tests.support import CP, town_model


@pytest.mark.parametrize("axes", [[], [0, 0, 0], [1, 1, 1], [2, 2, 2], [0, 1, 0], [1, 1, 0]])
def test_a_factor_map_agrees_with_the_tensor_that_it_makes(axes):
    factorisation = town_model(coefficients=CP | {"rank": 3}).factorisation
    rng = np.random.default_rng(2)
    state = factorisation.draw(rng)
    mapping = FactorMap(factorisation, axes, state)
    size = len(mapping.position)
    at_zero = mapping.tensor(np.zeros(size))
    jacobian = np.array([mapping.tensor(unit) - at_zero for unit in np.eye(size)])

    sqrts = rng.normal(size=(*factorisation.shape, 3))
    origin_information = sqrts @ sqrts.mT
    expected = np.einsum("atsk,tskl,btsl->ab", jacobian, origin_information, jacobian)
    assert_allclose(mapping.information(origin_information), expected, atol=1e-12)

    grad_tensor = sqrts[..., 0]
    expected = np.tensordot(jacobian, grad_tensor, 3)
    assert_allclose(mapping.pullback(grad_tensor), expected, atol=1e-12)

    assert_allclose(mapping.tensor(mapping.position), factorisation.tensor(state), atol=1e-12)
    moved = rng.normal(size=size)
    moved_tensor = mapping.tensor(moved)
    assert_allclose(factorisation.tensor(state | mapping.values(moved)), moved_tensor, atol=1e-12)
    assert_allclose(moved_tensor - at_zero, np.tensordot(moved, jacobian, 1), atol=1e-12)
