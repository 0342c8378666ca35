"""The posterior density against a naive formula, and its gradients against differences."""

from dataclasses import replace

import numpy as np
import pytest
from taproute.model.choice.factor_map import factor_map
from taproute.model.likelihood.build import build_likelihood
from taproute.model.posterior import Posterior
from taproute.sampling.blocks.hmc_coefficients import factor_target

from tests.model import naive
from tests.model.gradients import gradient_error
from tests.support import LEARNED_STEPS, simulated, town_model

pytestmark = [
    pytest.mark.parametrize("backend", ["rust", "reference"]),
    pytest.mark.parametrize("positive", [False, True], ids=["signed", "positive"]),
]


def awkward_state(model, seed):
    """Far from the truth, with some costs near zero or below it."""
    state = model.draw_prior(np.random.default_rng(seed))
    every_seventh = state["latent_costs"][:, : len(model.costs) : 7]
    every_seventh[:] = every_seventh / 10 - 15
    state["log_sigma"] += 1.5
    return state


def test_log_posterior_matches_the_naive_formula(backend, positive):
    model = town_model(extends="paper", costs={"positive": positive})
    truth, trips, posterior = simulated(model, 400, seed=1, backend=backend)
    trips = replace(trips, seconds=trips.seconds.round(-1))  # So that equal times merge.
    posterior = Posterior(build_likelihood(model, trips, posterior.likelihood.backend))
    assert posterior.likelihood.times.counts.max() > 1
    assert set(np.diff(posterior.likelihood.cells.cell_rows)) > {1, 2}
    offsets = []
    for state in (truth, awkward_state(model, 2), awkward_state(model, 3)):
        expected = naive.log_likelihood(model, state, trips)
        log_posterior = posterior.log_posterior(state)
        assert log_posterior - model.log_prior(state) == pytest.approx(expected, rel=1e-11)
        cached, _ = posterior.given_costs(state)(model.factorisation.tensor(state))
        assert cached == pytest.approx(expected, rel=1e-11)
        offsets.append(log_posterior - expected - naive.log_prior(model, state))
    assert np.ptp(offsets) < 1e-6


def test_cost_and_sigma_gradients_match_finite_differences(backend, positive):
    model = town_model(costs={"positive": positive} | LEARNED_STEPS)
    _, _, posterior = simulated(model, 300, seed=4, backend=backend)
    state = awkward_state(model, 5)
    block = model.spec.sampler.build(posterior)[0]
    position = block.position(state)
    target = block.target(state)
    steps = np.full(len(position), 1e-5)
    latent_size = state["latent_costs"].size
    column_scale = np.where(model.cost_field.prior.mean[0] > 0, 1, 0.01)  # Patterns are small.
    steps[:latent_size] = 1e-3 * np.resize(column_scale, latent_size)
    assert gradient_error(target, position, steps) < 1e-6
    moved = position + steps
    change = posterior.log_posterior(state | block.values(moved)) - posterior.log_posterior(state)
    assert target(moved)[0] - target(position)[0] == pytest.approx(change, abs=1e-8)


def test_step_size_gradients_match_finite_differences(backend, positive):
    model = town_model(costs={"positive": positive} | LEARNED_STEPS)
    _, _, posterior = simulated(model, 300, seed=4, backend=backend)
    state = awkward_state(model, 5)
    block = model.spec.sampler.build(posterior)[1]
    assert gradient_error(block.target(state), state["log_step_factors"], np.full(4, 1e-4)) < 1e-6


@pytest.mark.parametrize(
    "preset", ["default", "paper", "paper-static", "paper-spatial", "paper-temporal"]
)
def test_coefficient_gradients_match_finite_differences(backend, positive, preset):
    model = town_model(extends=preset, costs={"positive": positive})
    _, _, posterior = simulated(model, 300, seed=6, backend=backend)
    state = awkward_state(model, 7)
    for axis in [None, *model.factorisation.free_axes]:
        mapping = factor_map(model.factorisation, axis, state)
        target = factor_target(mapping, posterior.given_costs(state))
        assert gradient_error(target, mapping.position, np.full(len(mapping.position), 1e-4)) < 1e-6
        moved = mapping.position + 0.3
        moved_state = state | mapping.values(moved)
        change = posterior.log_posterior(moved_state) - posterior.log_posterior(state)
        assert target(moved)[0] - target(mapping.position)[0] == pytest.approx(change, abs=1e-8)
