import numpy as np
from taproute.sampling.mcmc.twins import find_swaps

from tests.support import simulated, town_model


def test_twin_transfers_are_found_and_a_swap_undoes_itself():
    model = town_model(extends="links")
    state, _, posterior = simulated(model, 2000, seed=0)
    swaps = find_swaps(posterior.likelihood)
    costs = model.costs.select("from_line", "station", "to_station")
    twins = [{costs.row(swap.first), costs.row(swap.second)} for swap in swaps]
    assert {("Spur", "B", "A"), ("Spur", "C", "B")} in twins
    for swap in swaps:
        swapped = swap.apply(state["latent_costs"])
        assert not np.allclose(swapped, state["latent_costs"])
        np.testing.assert_allclose(swap.apply(swapped), state["latent_costs"])
