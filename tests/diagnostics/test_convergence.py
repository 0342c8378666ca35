import numpy as np
import polars as pl
import pytest
from taproute.builtins.samplers import Hmc
from taproute.diagnostics.convergence import JUDGED, assess
from taproute.run.labels import Dimension
from taproute.run.statistics import Statistics


def verdict(change=lambda draws: None, diverging=0.0):
    """Assesses independent draws, after `change` has altered those of the costs."""
    draws = np.random.default_rng(0).normal(size=(2, 400, 4))
    good = Statistics.from_draws(draws)
    change(draws)
    labels = {
        "component": "ride",
        "term": "t",
        "parameter_name": "p",
        "station": "S",
        "line": "Red",
        "from_station": "A",
    }
    labels |= {"to_station": list("BCDE"), "interval": "08:00"}
    axes = {name: [Dimension("entry", pl.DataFrame(labels))] for name in JUDGED}
    statistics = dict.fromkeys(JUDGED, good) | {"cost": Statistics.from_draws(draws)}
    return assess(statistics, axes, {"costs_diverging": np.array([diverging])}, Hmc())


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
