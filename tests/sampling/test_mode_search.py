from dataclasses import replace

import numpy as np
import pytest
from taproute import Spec
from taproute.backends import RustBackend
from taproute.fitting.inputs import load_model
from taproute.model.choice.cells import gather_cells
from taproute.model.likelihood.mixture.likelihood import MixtureLikelihood
from taproute.model.posterior import Posterior
from taproute.model.simulation import draw_demand, draw_trips
from taproute.sampling.engine import Chain, Engine
from taproute.sampling.mode_search import MODE_SEARCH

from tests.support import CITY, simulated, town_model


def search_from(blocks, start, rng):
    chain = Chain(0, blocks, start, rng, lambda *_: None)
    Engine(warmup=0).advance([chain], len(MODE_SEARCH), workers=1)
    return chain.state


@pytest.mark.parametrize("seed", range(3))
def test_the_search_leaves_the_coefficients_where_hamiltonian_moves_are_accepted(seed):
    """With the factors left at their random start, the step is tuned down to nothing."""
    model = town_model(extends="paper", coefficients={"interval_kernel": {"variance": 0.05}})
    truth, _, posterior = simulated(model, 50_000, seed)
    rng = np.random.default_rng(seed)
    _, coefficient_block, _ = model.spec.sampler.build(posterior)
    start = truth | {name: model.starting_state(rng)[name] for name in coefficient_block.owns}
    reached = posterior.log_likelihood(search_from([coefficient_block], start, rng))
    assert posterior.log_likelihood(truth) - reached < model.factorisation.tensor(truth).size / 2


@pytest.mark.parametrize("seed", range(2))
def test_searches_from_different_starts_meet_when_trips_are_very_many(seed):
    """Each trip stands for a hundred. Untempered, the searches end minutes apart."""
    half_hour = {"start": "07:00", "end": "07:30"}
    model = load_model(Spec(extends="paper", data={"network": CITY}, time=half_hour))
    rng = np.random.default_rng(seed)
    backend = RustBackend(single=True)
    usual = {"log_sigma": np.log([0.32, 0.155, 0.31, 0.25]), "baseline": np.array([-0.2, -0.4])}
    truth = model.draw_prior(rng) | usual
    trips, _ = draw_trips(model, truth, draw_demand(model, 400_000, rng), backend, rng)
    cells, times = gather_cells(model, trips)
    cells = replace(cells, cell_trips=100 * cells.cell_trips)
    times = replace(times, counts=100 * times.counts)
    posterior = Posterior(MixtureLikelihood(model, cells, times, backend))
    ends = []
    for _ in range(3):
        end = search_from(model.spec.sampler.build(posterior), model.starting_state(rng), rng)
        ends.append(end["latent_costs"])
    # Twin transfers do have two modes.
    not_transfer = (model.costs["element"] != "transfer").to_numpy()
    assert np.ptp(ends, axis=0)[:, not_transfer].max() < 20
