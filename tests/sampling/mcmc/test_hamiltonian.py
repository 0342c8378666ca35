import numpy as np
import pytest
from scipy import stats
from taproute.plugins import Warmup
from taproute.sampling.mcmc.hamiltonian import Hamiltonian
from taproute.sampling.metrics.dense import DenseMetric


def sample(target, metric, size, warmup, draws):
    """The draws after warm-up, and their mean acceptance."""
    rng = np.random.default_rng(0)
    hamiltonian = Hamiltonian(duration=2, target_acceptance=0.8, max_leapfrogs=64, step_size=0.5)
    position = np.ones(size)
    for sweep in range(warmup):
        position, _ = hamiltonian.move(target, metric, position, rng, Warmup(sweep, warmup))
    positions = []
    acceptances = []
    for _ in range(draws):
        position, move_stats = hamiltonian.move(target, metric, position, rng, None)
        positions.append(position)
        acceptances.append(move_stats["acceptance"])
    return np.array(positions), np.mean(acceptances)


def test_draws_follow_a_skewed_target_under_a_poor_metric():
    shapes = np.array([1.5, 4, 30])

    def log_of_gammas(position):
        return float(shapes @ position - np.exp(position).sum()), shapes - np.exp(position)

    metric = DenseMetric(np.eye(3) + 0.3)
    draws, acceptance = sample(log_of_gammas, metric, size=3, warmup=300, draws=5000)
    assert acceptance == pytest.approx(0.8, abs=0.1)
    for column, shape in zip(draws[::5].T, shapes, strict=True):
        assert stats.kstest(np.exp(column), stats.gamma(shape).cdf).pvalue > 0.001


def test_a_gaussian_that_matches_the_metric_is_integrated_exactly():
    precision = np.eye(50) + 0.5

    def gaussian(position):
        return -0.5 * position @ precision @ position, -precision @ position

    _, acceptance = sample(gaussian, DenseMetric(precision), size=50, warmup=0, draws=50)
    assert acceptance == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("first_step_size", [0.03, 1.5])
def test_a_short_warm_up_finds_the_step_size_from_either_side(first_step_size):
    precision = np.geomspace(0.5, 20, 200)

    def gaussian(position):
        return -0.5 * precision @ position**2, -precision * position

    metric = DenseMetric(np.eye(200))
    acceptances = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        hamiltonian = Hamiltonian(2, 0.8, 200, first_step_size)
        position = rng.normal(0, precision**-0.5)
        for sweep in range(100):
            warmup = Warmup(sweep, 60) if sweep < 60 else None
            position, move_stats = hamiltonian.move(gaussian, metric, position, rng, warmup)
            acceptances += [] if warmup else [move_stats["acceptance"]]
    assert np.mean(acceptances) == pytest.approx(0.8, abs=0.1)


def test_the_energy_and_the_cap_on_leapfrogs_are_reported():
    def gaussian(position):
        return -0.5 * position @ position, -position

    rng = np.random.default_rng(0)
    metric = DenseMetric(np.eye(3))
    hamiltonian = Hamiltonian(2, 0.8, max_leapfrogs=4, step_size=0.5)
    position = rng.standard_normal(3)
    moves = []
    for _ in range(2000):
        position, move_stats = hamiltonian.move(gaussian, metric, position, rng, None)
        moves.append(move_stats)
    assert stats.kstest([move["energy"] for move in moves[::4]], stats.gamma(3).cdf).pvalue > 0.001
    # Half of the jittered trajectories are longer than four steps.
    assert np.mean([move["reached_max_leapfrogs"] for move in moves]) == pytest.approx(
        0.5, abs=0.05
    )


def test_a_trajectory_into_nan_is_rejected():
    def gamma(position):
        return float(np.log(position[0]) - position[0]), 1 / position - 1

    draws, _ = sample(gamma, DenseMetric(np.eye(1)), size=1, warmup=0, draws=300)
    assert draws.min() > 0
    assert draws.std() > 1
