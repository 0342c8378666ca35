"""The Fisher information, against the scores of simulated days."""

import numpy as np
from taproute.backends import select_backend
from taproute.model.choice.factor_map import factor_map
from taproute.model.choice.kernel_matrices import STATION
from taproute.model.likelihood.build import build_likelihood
from taproute.model.posterior import Posterior
from taproute.model.simulation import draw_trips

from tests.support import simulated, town_model


def assert_near_covariance(information, scores):
    covariance = np.cov(np.transpose(scores))
    scale = np.sqrt(np.diag(covariance) + 0.1 * np.median(np.diag(covariance)))
    # Loose, since the quadrature is coarse: a metric only has to be roughly right.
    assert np.abs((information - covariance) / np.outer(scale, scale)).max() < 0.3


def test_information_is_the_covariance_of_the_score():
    model = town_model(
        extends="paper",
        variance={"log_sigma": {"mean": -1.2}},
        time={"start": "07:00", "end": "07:30"},
    )
    rng = np.random.default_rng(1)
    state, demand, posterior = simulated(model, 600, seed=0)
    table = model.table(state)
    coefficients = model.coefficients_at(state)
    cost_scores = []
    coefficient_scores = []
    for _ in range(1500):
        trips, _ = draw_trips(model, state, demand, posterior.likelihood.backend, rng)
        replicate = Posterior(build_likelihood(model, trips, select_backend("rust")))
        _, *gradients, grad_coefficients = replicate.likelihood.gradient(table, coefficients)
        scores = *model.pullback(state, table, *gradients), grad_coefficients.sum(axis=(0, 1))
        cost_scores.append(np.concatenate(scores, axis=None))
        coefficient_scores.append(replicate.given_costs(state)(coefficients)[1])

    information = posterior.likelihood.information(state)
    (about_costs,) = information.about_costs([range(1)])
    assert_near_covariance(about_costs, cost_scores)

    mapping = factor_map(model.factorisation, STATION, state)
    about_position = mapping.information(information.about_coefficients())
    position_scores = [mapping.pullback(score) for score in coefficient_scores]
    assert_near_covariance(about_position, position_scores)
