"""Each use of `Flows` builds one tally, of just what it needs."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from taproute.backends import select_backend
from taproute.model.flows import Flows, transfers

from tests.support import CITY, simulated, town_model


class RecordingBackend:
    """Keeps each tally that it is asked to build, with the number of things that it counts."""

    def __init__(self, name):
        self.backend = select_backend(name)
        self.tallies = []
        self.widths = []

    def tally(self, used, *rows):
        self.tallies.append(self.backend.tally(used, *rows))
        self.widths.append(used.shape[1])
        return self.tallies[-1]


@pytest.mark.parametrize("backend_name", ["rust", "reference"])
def test_expected_flows_tally_only_legs_and_draws_tally_once(backend_name):
    model = town_model(data={"network": CITY})
    _, _, posterior = simulated(model, 3000, seed=0)
    cells = posterior.likelihood.cells
    legs = len(model.paths.legs)
    stations = len(model.paths.network.stations)
    rng = np.random.default_rng(0)
    trips = rng.exponential(5, len(cells.row_path))
    appeal = rng.normal(size=(stations, stations))

    for_draws = RecordingBackend(backend_name)
    flows = Flows(model, cells, for_draws)
    flows.draw(trips.round(), rng)
    flows.draw(trips.round(), rng)
    assert for_draws.widths == [legs + len(transfers(model))]

    for_expectations = RecordingBackend(backend_name)
    flows = Flows(model, cells, for_expectations)
    flows.expected_on_links(trips, appeal)
    on_links = flows.expected_on_links(trips, appeal)
    assert for_expectations.widths == [legs]

    totals = for_draws.tallies[0].add_up(flows.splitter.expected(trips, appeal))
    assert_array_equal(on_links, flows.loader.leg_links().T @ totals.T[:legs])
