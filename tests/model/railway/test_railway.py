"""Costs from walks, waits and track, against figures worked out by hand."""

import numpy as np
import pytest
from taproute.model.costs.table import FIRST_ATTRIBUTE, MEAN, VARIANCE

from tests.model.railway.fork import cost_of, fork_model, path_of, quantity

SIGMA = {"access": 0.3, "ride": 0.1, "transfer": 0.4, "egress": 0.2, "platform_wait": 0.6}
PEAK, LATER = 0, 1


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return fork_model(tmp_path_factory.mktemp("fork"))


def plain_quantities(model):
    """Every movement takes 100 s, and the trains run as the network says."""
    quantities = np.zeros((3, model.railway.size))
    quantities[:, : model.railway.splits[1]] = 100
    return quantities


def table_at(model, quantities):
    seconds, running = model.railway.costs(quantities)
    sigma = np.array([SIGMA[name] for name in model.dispersion.components])
    parameters = model.parameters(model.draw_prior(np.random.default_rng(0)))
    return model.build_table(seconds, sigma, parameters, running=running)


def usual_wait(*headways):
    """Half the combined headway, less the little that the cap of ten minutes takes off."""
    half = 0.5 / sum(1 / headway for headway in headways)
    return half / np.hypot(1, half / 600)


@pytest.mark.parametrize(
    ("destination", "interval", "headways"),
    [
        ("B", PEAK, (600, 300, 200)),
        ("B", LATER, (600, 300)),
        ("D", PEAK, (600, 200)),
        ("D", LATER, (600,)),
        ("E", PEAK, (600,)),
        ("F", PEAK, (300,)),
        ("G", PEAK, (200,)),
    ],
)
def test_a_wait_is_for_the_trains_that_serve_the_whole_leg(model, destination, interval, headways):
    access = cost_of(model, "A", destination, "access")
    values = table_at(model, plain_quantities(model)).values[interval, access]
    wait = usual_wait(*headways)
    assert values[MEAN] == pytest.approx(100 + wait, abs=0.1)
    assert values[VARIANCE] == pytest.approx(30**2 + (0.6 * wait) ** 2, rel=0.01)


def test_a_whole_path_adds_up_its_walks_waits_and_track(model):
    quantities = plain_quantities(model)
    quantities[:, quantity(model, "trains_per_hour", line="Cross")] = 150
    quantities[:, quantity(model, "wait", line="Cross", from_station="H")] = 40
    quantities[:, quantity(model, "irregularity", line="Cross")] = 15
    quantities[:, quantity(model, "ride_scatter", line="Cross")] = 100 * np.log(2)
    quantities[:, quantity(model, "passage_scatter", station="C")] = 100 * np.log(3)
    values = table_at(model, quantities).values[LATER]
    total = (model.routing.matrix @ values)[path_of(model, "H", "E")]

    # In, H to C, a passage, C to D to E, and out.
    first_wait, second_wait = usual_wait(360), usual_wait(600)
    sds = [30, 0.6 * (first_wait + 15 + 2 * 40), 2 * 10, 3 * 40, 0.6 * second_wait, 10, 10, 20]
    assert total[MEAN] == pytest.approx(600 + first_wait + 40 + second_wait)
    assert total[VARIANCE] == pytest.approx(np.sum(np.square(sds)))
    minutes = dict(zip(model.terms, total[FIRST_ATTRIBUTE:], strict=False))
    waits = 2 * (first_wait + second_wait)
    expected = {"in_vehicle": 300 / 60, "transfer": 100 / 60, "boarding": (200 + waits) / 60}
    assert minutes == pytest.approx(expected)


@pytest.mark.parametrize(("by_timetable", "minutes"), [(True, 100 / 60), (False, 160 / 60)])
def test_passengers_can_choose_by_the_timetable_or_by_fitted_rides(tmp_path, by_timetable, minutes):
    model = fork_model(tmp_path, utility={"in_vehicle": {"by_timetable": by_timetable}})
    quantities = plain_quantities(model)
    quantities[:, quantity(model, "track")] = 160
    values = table_at(model, quantities).values[PEAK, cost_of(model, "H", "C", "ride")]
    assert values[MEAN] == 160
    assert values[FIRST_ATTRIBUTE] == pytest.approx(minutes)


def test_a_run_stores_enough_to_rebuild_every_cost(model):
    state = model.draw_prior(np.random.default_rng(1))
    quantities, _ = model.cost_field.seconds(state)
    again = model.railway.from_report(model.railway.report(quantities))
    seconds, running = model.railway.costs(quantities)
    seconds_again, running_again = model.railway.costs(again)
    np.testing.assert_allclose(seconds_again, seconds)
    np.testing.assert_allclose(running_again.wait_scale, running.wait_scale)
    np.testing.assert_allclose(running_again.scatter, running.scatter)


def test_no_walk_falls_below_its_floor(model):
    state = model.draw_prior(np.random.default_rng(2))
    state["latent_costs"][:, : model.railway.splits[0]] -= 1000
    seconds, _ = model.seconds(state)
    is_walked = (model.costs["element"] != "ride").to_numpy()
    assert seconds[:, is_walked].min() == pytest.approx(20, abs=0.01)
    assert seconds[:, is_walked].min() >= 20


def test_a_passage_centres_on_the_networks_time_for_it(model):
    centres = model.central_quantities()[0]
    assert centres[quantity(model, "passage", station="F")] == pytest.approx(540, abs=1)
    assert centres[quantity(model, "passage", station="C")].max() < 150
