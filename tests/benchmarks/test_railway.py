"""The simulated railway that judges the model, and `default` on it."""

import numpy as np
import polars as pl
import pytest
import taproute

from benchmarks.railway.day import simulate_day
from benchmarks.railway.network import Railway
from benchmarks.railway.scoring import score, score_flows
from benchmarks.railway.trains import draw_trains
from tests.support import CITY

pytestmark = pytest.mark.xdist_group("railway")


@pytest.fixture(scope="module")
def day():
    return simulate_day(CITY, 30_000, seed=1, liking_sd=0.5)


def test_trains_of_a_line_keep_their_order():
    rng = np.random.default_rng(1)
    railway = Railway(CITY, rng)
    trains = draw_trains(railway, rng)
    for run in range(len(railway.runs)):
        departures = np.array([train.departures[:-1] for train in trains if train.run == run])
        assert np.diff(departures, axis=0).min() > 69


def test_full_trains_leave_passengers_behind_but_change_no_route(day):
    crowded = simulate_day(CITY, 30_000, seed=1, liking_sd=0.5, crowded=True)
    assert day.left_behind_share == 0 < crowded.left_behind_share
    assert (crowded.trips["tap_out"] > day.trips["tap_out"]).mean() > 0.005
    assert crowded.link_flows.sort(pl.all()).equals(day.link_flows.sort(pl.all()))


def test_a_flow_that_a_run_leaves_out_counts_against_it():
    estimates = pl.DataFrame({"link": [1], "mean": [5], "sd": [1], "lower": [3], "upper": [7]})
    truths = pl.DataFrame({"link": [1, 2], "truth": [5, 2]})
    expected = {"coverage": 1, "rmse": 2**0.5, "interval_score": (4 + 40 * 2) / 2}
    assert score(estimates, truths) == pytest.approx(expected)


def test_the_defaults_intervals_hold_far_more_than_those_of_links(day):
    scores = {}
    for preset in ("default", "links"):
        sampler = {"chains": 1, "warmup": 20, "draws": 80}
        spec = {"extends": preset, "data": {"network": CITY, "trips": day.trips}}
        run = taproute.fit(spec | {"sampler": sampler}, progress=False)
        scores[preset] = score_flows(run, day)["links all day"]
    # A small city's links err in about a dozen clusters, too few to measure coverage finely.
    assert scores["default"]["coverage"] > scores["links"]["coverage"] + 0.25
    assert scores["default"]["interval_score"] < scores["links"]["interval_score"] / 2
