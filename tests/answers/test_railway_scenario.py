"""A railway's fitted walks, trains and track, carried onto a changed network."""

import numpy as np
import pytest
from taproute.answers.scenarios.transplant import Transplant
from taproute.model.draw import Draw
from taproute.model.likings.features import LikingValues

from tests.model.railway.fork import PATHS, cost_of, fork_model
from tests.support import town_model


def prior_draw(model, rng):
    state = model.draw_prior(rng)
    likings = rng.normal(size=len(model.features.labels))
    return Draw(
        seconds=model.seconds(state)[0],
        sigma=np.exp(state["log_sigma"]),
        coefficients=model.coefficients_at(state),
        baseline=state["baseline"],
        parameters=model.parameters(state),
        railway=model.railway.report(model.cost_field.seconds(state)[0]),
        likings=LikingValues(1, 1.2, likings).packed(),
    )


def test_the_same_network_keeps_every_cost_variance_and_liking(tmp_path):
    model = fork_model(tmp_path)
    rng = np.random.default_rng(1)
    draw = prior_draw(model, rng)
    carried = Transplant(model, model, draw.parameters)(draw, rng)
    np.testing.assert_allclose(carried.table(model).values, draw.table(model).values)
    np.testing.assert_array_equal(carried.likings, draw.likings)


def test_taking_a_line_away_lengthens_only_the_waits_that_it_shared(tmp_path):
    before = fork_model(tmp_path)
    headways = tmp_path / "headways.csv"
    headways.write_text(headways.read_text().replace("Twin,,07:00,07:30", "Twin,,20:00,20:30"))
    after = town_model(data={"network": tmp_path}, paths=PATHS)
    rng = np.random.default_rng(2)
    draw = prior_draw(before, rng)
    carried = Transplant(before, after, draw.parameters)(draw, rng)

    def change(origin, destination):
        new = carried.seconds[0, cost_of(after, origin, destination, "access")]
        return new - draw.seconds[0, cost_of(before, origin, destination, "access")]

    # From a train every 150 s to one every 600 s.
    assert 120 < change("A", "D") < 260
    assert change("A", "E") == pytest.approx(0, abs=1e-6)
    assert change("H", "C") == pytest.approx(0, abs=1e-6)
