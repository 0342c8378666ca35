"""Specs that cannot be made into a model."""

import pytest
from taproute import InputError
from taproute.builtins.coefficient_structures import Constant
from taproute.builtins.kernels import Identity
from taproute.plugins import Factors

from tests.support import CP, town_model


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {"costs": {"egress": {"kind": "access"}}},
            "access costs are covered by access and egress",
        ),
        (
            {"coefficients": {"station_kernel": {"kind": "squared_exponential"}}},
            "cannot span stations",
        ),
        (
            {"coefficients": CP | {"term_covariance": {"degrees_of_freedom": 1}}},
            "make it at least 4",
        ),
        ({"utility": {"in_vehicle": {"components": ["rides"]}}}, "Did you mean 'ride'"),
    ],
)
def test_models_that_make_no_sense_are_refused(sections, message):
    with pytest.raises(InputError, match=message):
        town_model(**sections)


@pytest.mark.parametrize("scale", [0, float("nan")])
def test_a_structure_that_gives_an_impossible_term_scale_is_refused(monkeypatch, scale):
    factors = Factors(station_kernel=Identity(), rank=2, term_scale=scale)
    monkeypatch.setattr(Constant, "factors", lambda _: factors)
    with pytest.raises(InputError, match="positive, finite term_scale"):
        town_model(coefficients={"kind": "constant"})
