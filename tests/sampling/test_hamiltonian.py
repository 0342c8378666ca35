import numpy as np
import pytest
from scipy import stats
from taproute.plugins import Warmup
from taproute.sampling.mcmc.hamiltonian import Hamiltonian
from taproute.sampling.mcmc.swaps import find_swaps
from taproute.sampling.metrics.costs import METRICS
from taproute.sampling.metrics.dense import DenseMetric

from tests.support import simulated, town_model


def run(target, metric, size, warmup, draws):
    rng, hamiltonian, position = (
        np.random.default_rng(0),
        Hamiltonian(2, 0.8, 64, 0.5),
        np.ones(size),
    )
    kept = []
    for sweep in range(warmup + draws):
        tuning = Warmup(sweep, warmup) if sweep < warmup else None
        position, figures = hamiltonian.move(target, metric, position, rng, tuning)
        kept.append((position, figures["acceptance"]))
    positions, acceptance = zip(*kept[warmup:], strict=True)
    return np.array(positions), np.mean(acceptance)


def test_draws_follow_a_skewed_target_under_a_poor_metric():
    shapes = np.array([1.5, 4, 30])

    def log_of_gammas(x):
        return float(shapes @ x - np.exp(x).sum()), shapes - np.exp(x)

    draws, acceptance = run(log_of_gammas, DenseMetric(np.eye(3) + 0.3), 3, 300, 5000)
    assert acceptance == pytest.approx(0.8, abs=0.1)
    for column, shape in zip(draws[::5].T, shapes, strict=True):
        assert stats.kstest(np.exp(column), stats.gamma(shape).cdf).pvalue > 0.001


def test_a_gaussian_that_matches_the_metric_is_integrated_exactly():
    precision = np.eye(50) + 0.5
    _, acceptance = run(
        lambda x: (-0.5 * x @ precision @ x, -precision @ x), DenseMetric(precision), 50, 0, 50
    )
    assert acceptance == pytest.approx(1, abs=1e-9)


def test_a_trajectory_into_nan_is_rejected():
    draws, _ = run(
        lambda x: (float(np.log(x[0]) - x[0]), 1 / x - 1), DenseMetric(np.eye(1)), 1, 0, 300
    )
    assert draws.min() > 0
    assert draws.std() > 1


@pytest.mark.parametrize(("name", "limit"), [("filter", 1.001), ("kronecker", 3)])
def test_cost_metrics_whiten_the_posterior(name, limit):
    model = town_model(extends="paper")
    state, _, posterior = simulated(model, 5000, seed=0)
    information, size = posterior.likelihood.information(state), len(model.costs)
    units = np.eye(3 * size + 4)
    precision = units / model.spec.variance.log_sigma.sd**2
    for row, unit in enumerate(units[:-4]):
        precision[row, :-4] = model.cost_field.prior.times_precision(
            unit[:-4].reshape(3, -1)
        ).ravel()
    for t, block in enumerate(information.about_costs([range(t, t + 1) for t in range(3)])):
        own = np.r_[t * size : (t + 1) * size, -4:0]
        precision[np.ix_(own, own)] += block
    metric = METRICS[name](information)
    root = np.array([metric.to_position(unit) for unit in units]).T
    np.testing.assert_allclose([metric.to_white(unit) for unit in units], root, atol=1e-4)
    frequencies = np.sqrt(np.linalg.eigvalsh(root.T @ precision @ root))
    assert 1 / limit < frequencies.min() < frequencies.max() < limit


def test_twin_transfers_are_found_and_a_swap_undoes_itself():
    model = town_model()
    state, _, posterior = simulated(model, 2000, seed=0)
    swaps, costs = (
        find_swaps(posterior.likelihood),
        model.costs.select("from_line", "station", "to_station"),
    )
    twins = [{costs.row(swap.first), costs.row(swap.second)} for swap in swaps]
    assert {("Spur", "B", "A"), ("Spur", "C", "B")} in twins
    for swap in swaps:
        swapped = swap.apply(state["latent_costs"])
        assert not np.allclose(swapped, state["latent_costs"])
        np.testing.assert_allclose(swap.apply(swapped), state["latent_costs"])
