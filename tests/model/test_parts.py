import numpy as np
import pytest
from numpy.testing import assert_allclose
from taproute import InputError
from taproute.backends import select_backend
from taproute.builtins.costs import RandomWalk
from taproute.model.choice.factor_map import FactorMap, factor_map
from taproute.model.costs.prior import MarkovPrior, softplus
from taproute.model.likelihood.build import build_likelihood
from taproute.model.posterior import Posterior
from taproute.model.simulation import draw_trips

from tests.support import CP, simulated, town_model


def test_random_walk_draws_have_a_random_walks_covariance():
    walk = RandomWalk(step_seconds=5).over_time(100.0, 8.0, np.arange(4))
    prior = MarkovPrior.of_walk(walk, 4, 40_000)
    draws = prior.draw(np.random.default_rng(0))
    assert_allclose(draws.mean(axis=1), 100, atol=0.25)
    assert_allclose(np.cov(draws), 64 + 25 * np.minimum.outer(range(4), range(4)), rtol=0.04)


def test_positive_costs_stay_positive_in_single_precision_and_leave_ordinary_ones_alone():
    seconds, _ = softplus(np.array([-1e6, -500, 0, 40, 1e6]))
    assert (seconds.astype(np.float32) > 0).all()
    assert_allclose(seconds[3:], [40, 1e6], atol=0.2)


@pytest.mark.parametrize(
    ("preset", "varies"),
    [
        ("paper-static", [0, 0]),
        ("paper-spatial", [0, 1]),
        ("paper-temporal", [1, 0]),
        ("paper", [1, 1]),
    ],
)
def test_presets_vary_over_their_own_axes_by_about_the_same_amount(preset, varies):
    coefficients, rng = town_model(extends=preset).factorisation, np.random.default_rng(0)
    states = [coefficients.draw(rng) for _ in range(1500)]
    swings = np.array([coefficients.tensor(state) - state["baseline"] for state in states])
    assert [np.ptp(swings, axis=axis).max() > 1e-9 for axis in (1, 2)] == varies
    if coefficients.term_covariance:
        # K_U has no finite variance, so a sample's spread never settles. Put it at its mean, 0.5.
        sds = np.sqrt([np.diag(state["term_covariance"]) / 0.5 for state in states])
        swings /= sds[:, None, None]
    assert swings.std() == pytest.approx(0.081 * any(varies), rel=0.1)


def test_information_is_the_covariance_of_the_score():
    model, rng = (
        town_model(
            extends="paper",
            variance={"log_sigma": {"mean": -1.2}},
            time={"start": "07:00", "end": "07:30"},
        ),
        np.random.default_rng(1),
    )
    state, demand, posterior = simulated(model, 600, seed=0)
    table, coefficients = model.table(state), model.coefficients_at(state)
    cost_scores, coefficient_scores = [], []
    for _ in range(1500):
        trips, _ = draw_trips(model, state, demand, posterior.likelihood.backend, rng)
        again = Posterior(build_likelihood(model, trips, select_backend("rust")))
        _, *gradients = again.likelihood.gradient(table, coefficients)
        cost_scores.append(np.concatenate(model.pullback(state, table, *gradients), axis=None))
        coefficient_scores.append(again.given_costs(state)(coefficients)[1])
    information = posterior.likelihood.information(state)
    (about_costs,) = information.about_costs([range(1)])
    part = factor_map(model.factorisation, 1, state)
    pairs = [
        (about_costs, np.cov(np.transpose(cost_scores))),
        (
            part.information(information.about_coefficients()),
            np.cov(np.transpose([part.pullback(s) for s in coefficient_scores])),
        ),
    ]
    for found, measured in pairs:
        scale = np.sqrt(np.diag(measured) + 0.1 * np.median(np.diag(measured)))
        # Loose, since the quadrature is coarse: a metric only has to be roughly right.
        assert np.abs((found - measured) / np.outer(scale, scale)).max() < 0.3


@pytest.mark.parametrize("axes", [[], [0, 0, 0], [1, 1, 1], [2, 2, 2], [0, 1, 0], [1, 1, 0]])
def test_a_linear_part_agrees_with_the_tensor_that_it_makes(axes):
    coefficients, rng = (
        town_model(coefficients=CP | {"rank": 3}).factorisation,
        np.random.default_rng(2),
    )
    part = FactorMap(coefficients, axes, state := coefficients.draw(rng))
    roots = rng.normal(size=(*coefficients.shape, 3))
    jacobian = np.array(
        [part.tensor(unit) - part.tensor(0 * unit) for unit in np.eye(len(part.position))]
    )
    expected = np.einsum("atsk,tskl,btsl->ab", jacobian, roots @ roots.mT, jacobian)
    assert_allclose(part.information(roots @ roots.mT), expected, atol=1e-12)
    assert_allclose(
        part.pullback(roots[..., 0]), np.tensordot(jacobian, roots[..., 0], 3), atol=1e-12
    )
    assert_allclose(part.tensor(part.position), coefficients.tensor(state), atol=1e-12)
    moved = rng.normal(size=len(part.position))
    assert_allclose(coefficients.tensor(state | part.values(moved)), part.tensor(moved), atol=1e-12)
    assert_allclose(
        part.tensor(moved) - part.tensor(0 * moved), np.tensordot(moved, jacobian, 1), atol=1e-12
    )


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
            "make it at least 3",
        ),
        ({"utility": {"in_vehicle": {"components": ["rides"]}}}, "Did you mean 'ride'"),
    ],
)
def test_models_that_make_no_sense_are_refused(sections, message):
    with pytest.raises(InputError, match=message):
        town_model(**sections)
