from itertools import product

import numpy as np
from scipy import stats
from scipy.special import softmax
from taproute.sampling.mcmc.swaps import SwapSampler
from taproute.sampling.mcmc.twins import find_swaps

from tests.support import LEARNED_STEPS, simulated, town_model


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


def swap_and_its_patterns(**sections):
    """A swap between twins that differ by little, so that every pattern has a fair chance."""
    model = town_model(extends="links", **sections)
    state, _, posterior = simulated(model, 15_000, seed=0)
    swap = find_swaps(posterior.likelihood)[0]
    latent = state["latent_costs"].copy()
    latent[:, swap.first] += np.array([2.0, 2.5, 1.8]) - swap.gap(latent)
    return posterior, swap, state | {"latent_costs": latent}


def enumerated(log_density, swap, state, patterns):
    states = [state | {"latent_costs": swap.apply(state["latent_costs"], p)} for p in patterns]
    return softmax([log_density(swapped) for swapped in states])


def counts_of(patterns, posterior, swap, state, draws):
    sampler = SwapSampler(posterior, [swap])
    rng = np.random.default_rng(1)
    counts = np.zeros(len(patterns))
    for _ in range(draws):
        latent, _ = sampler.move(state, rng, None)
        is_swapped = latent[:, swap.first] != state["latent_costs"][:, swap.first]
        counts[(patterns == is_swapped).all(axis=1)] += 1
    return counts


def p_value(counts, chances):
    """Of a likelihood-ratio test, with the rare patterns taken together."""
    is_common = chances * counts.sum() >= 5
    observed = np.r_[counts[is_common], counts[~is_common].sum()] + 1e-9
    expected = np.r_[chances[is_common], chances[~is_common].sum()] * counts.sum() + 1e-9
    return stats.chi2.sf(2 * observed @ np.log(observed / expected), max(is_common.sum(), 1))


def test_a_swap_draws_its_intervals_from_the_enumerated_posterior():
    posterior, swap, state = swap_and_its_patterns()
    patterns = np.array(list(product([False, True], repeat=3)))
    counts = counts_of(patterns, posterior, swap, state, 600)
    assert p_value(counts, enumerated(posterior.log_posterior, swap, state, patterns)) > 0.001
    for one_factor in (posterior.model.log_prior, posterior.log_likelihood):
        assert p_value(counts, enumerated(one_factor, swap, state, patterns)) < 1e-6


def test_with_learned_steps_it_swaps_the_whole_day_at_the_enumerated_odds():
    posterior, swap, state = swap_and_its_patterns(costs=LEARNED_STEPS)
    patterns = np.array([[False] * 3, [True] * 3])
    counts = counts_of(patterns, posterior, swap, state, 400)
    assert p_value(counts, enumerated(posterior.log_posterior, swap, state, patterns)) > 0.001
    assert p_value(counts, enumerated(posterior.model.log_prior, swap, state, patterns)) < 1e-6
