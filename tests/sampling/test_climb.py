import numpy as np
import pytest
from taproute.sampling.engine import CLIMBING_ROUNDS, Chain, Engine

from tests.support import simulated, town_model


@pytest.mark.parametrize("seed", range(3))
def test_the_climb_leaves_the_coefficients_where_hamiltonian_moves_are_accepted(seed):
    """With the factors left at their random start, the step is tuned down to nothing."""
    model = town_model(extends="paper", coefficients={"interval_kernel": {"variance": 0.05}})
    truth, _, likelihood = simulated(model, 50_000, seed)
    rng, (_, factors, _) = np.random.default_rng(seed), model.spec.sampler.build(likelihood)
    start = truth | {name: model.starting_state(rng)[name] for name in factors.owns}
    chain = Chain(0, [factors], start, rng, lambda *_: None)
    Engine(warmup=0).advance([chain], CLIMBING_ROUNDS, workers=1)
    shortfall = likelihood.log_likelihood(truth) - likelihood.log_likelihood(chain.state)
    assert shortfall < len(model.coefficients.tensor(truth).ravel()) / 2
