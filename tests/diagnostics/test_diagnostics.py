import numpy as np
import polars as pl
import pytest
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from taproute.builtins.samplers import Hmc
from taproute.diagnostics.convergence import JUDGED, assess
from taproute.run.labels import Dimension
from taproute.run.statistics import Statistics, summarise


@pytest.mark.parametrize(("chains", "draws"), [(2, 9), (2, 40), (3, 201), (4, 500)])
def test_figures_match_arviz(chains, draws):
    noise = np.random.default_rng(0).normal(size=(8, chains, draws))
    series = np.concatenate([lfilter([1], [1, -memory], noise) for memory in (-0.6, 0, 0.7, 0.99)])
    apart = np.arange(chains)[:, None]
    series = np.concatenate([series, series.round(), series + apart, series * (1 + apart)])
    found = Statistics.of(series.transpose(1, 2, 0), threads=2)
    for name, expected in summarise(series.transpose(1, 2, 0)).items():
        assert_allclose(getattr(found, name), expected, atol=1e-12)
    assert_allclose(found.r_hat, array_stats.rhat(series), rtol=1e-9)
    assert_allclose(found.ess_bulk, array_stats.ess(series), rtol=1e-9)
    assert_allclose(
        found.ess_tail, array_stats.ess(series, method="tail", prob=(0.05, 0.95)), rtol=1e-9
    )


def verdict(change=lambda draws: None, diverging=0.0):
    draws = np.random.default_rng(0).normal(size=(2, 400, 4))
    good = Statistics.of(draws)
    change(draws)
    labels = {
        "component": "ride",
        "term": "t",
        "parameter_name": "p",
        "station": "S",
        "line": "Red",
        "from_station": "A",
    }
    axes = [
        Dimension("x", pl.DataFrame(labels | {"to_station": list("BCDE"), "interval": "08:00"}))
    ]
    mixings = dict.fromkeys(JUDGED, good) | {"cost": Statistics.of(draws)}
    return assess(
        mixings, dict.fromkeys(JUDGED, axes), {"x_diverging": np.array([diverging])}, Hmc()
    )


def test_well_mixed_chains_converge():
    assert verdict()["converged"]
    assert verdict()["verdict"].startswith("Converged.")


@pytest.mark.parametrize("values", [np.nan, np.inf, 3.0], ids=["nan", "infinite", "stuck"])
def test_a_bad_chain_never_passes_and_the_worst_is_named(values):
    result = verdict(lambda draws: draws[1, :, 2].fill(values))
    assert not result["converged"]
    assert "25.0% of costs (worst: the ride time for Red from A to D at 08:00)" in result["verdict"]


def test_chains_that_never_move_or_that_diverge_do_not_pass():
    assert "never moved" in verdict(lambda draws: draws.fill(1))["verdict"]
    assert verdict(diverging=0.05)["verdict"].startswith("Not converged. 5.0% of moves diverged")
