import numpy as np
import polars as pl
import pytest
from scipy import signal, stats
from taproute.builtins.laws import Skewed
from taproute.builtins.samplers import Hmc
from taproute.diagnostics.convergence import JUDGED, assess
from taproute.diagnostics.law_shape import law_shape
from taproute.diagnostics.modes import are_in_different_modes
from taproute.run.labels import Dimension
from taproute.run.statistics import Statistics


def verdict(change=lambda draws: None, diverging=0.0, entries=4, **options):
    """Assesses independent draws, after `change` has altered those of the costs."""
    draws = np.random.default_rng(0).normal(size=(2, 400, entries))
    good = Statistics.from_draws(draws)
    change(draws)
    labels = {
        "component": "ride",
        "term": "t",
        "parameter_name": "p",
        "measure": "middle",
        "station": "S",
        "line": "Red",
        "from_station": "A",
        "to_station": [*"BCDE", *map(str, range(4, entries))],
        "interval": "08:00",
    }
    axes = {name: [Dimension("entry", pl.DataFrame(labels))] for name in JUDGED}
    statistics = dict.fromkeys(JUDGED, good) | {"cost": Statistics.from_draws(draws)}
    return assess(statistics, axes, {"costs_diverging": np.array([diverging])}, Hmc(), **options)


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


def test_a_few_wild_entries_among_thousands_are_not_forgiven():
    def spoil(draws):
        draws[1, :, 100:119] += 100

    result = verdict(spoil, entries=2000)
    assert result["groups"]["cost"]["share_passing"] >= 0.99
    assert not result["converged"]
    assert "Of the costs, 19 had an R-hat above 1.2 (worst: the ride time" in result["verdict"]
    assert all(" to 1" in name for name in result["groups"]["cost"]["worst_offenders"])


def test_one_nan_among_thousands_fails_and_is_named():
    def spoil(draws):
        draws[0, 7, 1234] = np.nan

    result = verdict(spoil, entries=2000)
    assert not result["converged"]
    assert "1 had draws that are NaN or infinite" in result["verdict"]
    assert "from A to 1234" in result["verdict"]
    assert "More draws will not help" in result["verdict"]


def test_overshooting_moves_cannot_pass_on_their_bulk_ess():
    def overshoot(draws):
        draws[:] = signal.lfilter([1], [1, 0.93], draws, axis=1)

    result = verdict(overshoot)
    costs = result["groups"]["cost"]
    assert costs["ess_bulk_01"] > 800
    assert costs["ess_tail_01"] < 200
    assert not result["converged"]


def test_an_inexact_block_is_never_plainly_converged():
    result = verdict(inexact_blocks=["ffbs"])
    assert (result["converged"], result["approximate"]) == (False, True)
    assert result["verdict"].startswith("Approximate. The chains agree, but the block 'ffbs'")


def test_chains_in_different_modes_are_told_from_slow_ones():
    noise = np.random.default_rng(1).normal(size=(2, 200, 300))
    slow = signal.lfilter([1], [1, -0.995], noise, axis=1)
    assert (Statistics.from_draws(slow).r_hat > 1.2).mean() > 0.8
    assert not are_in_different_modes(slow).any()
    assert not are_in_different_modes(noise).any()
    assert are_in_different_modes(noise + np.array([0, 4])[:, None, None]).mean() > 0.95


def test_different_modes_are_not_answered_with_more_draws():
    def split(draws):
        draws[1, :, 2] += 5

    text = verdict(split, in_different_modes={"cost": np.array([2])})["verdict"]
    assert "different modes on the ride time for Red from A to D" in text
    assert "--resume" not in text


def test_the_laws_shape_is_its_distribution():
    gaussian = np.array([[0.0, 0, 0, 1, 0]])
    assert law_shape(gaussian) == pytest.approx(stats.norm.cdf([-1.5, 0, 2]))
    skewed = Skewed(outliers=False, slow_share=0.3).parts({"slow_lag": 2, "slow_spread": 1.7})
    quick_tail, middle, below_slow_tail = law_shape(skewed) - law_shape(gaussian)
    assert quick_tail < 0 < middle
    assert below_slow_tail < 0
