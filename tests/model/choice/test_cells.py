from collections import Counter

import numpy as np
import pytest
from taproute.arrays import group_of_item
from taproute.inputs.trips.trips import Trips
from taproute.model.choice.cells import cell_keys, gather_cells
from taproute.testing.town_model import town_model


@pytest.mark.parametrize("times", [[0, 1, 60, 99_999], [60, 100_000], [60, 60.5], [-1, 60]])
def test_equal_times_merge_and_no_time_changes(times):
    model = town_model()
    rng = np.random.default_rng(0)
    origin = np.zeros(200, int)
    destination = rng.integers(1, 4, 200)
    tap_in = rng.uniform(7, 8.5, 200) * 3600
    trips = Trips(origin, destination, tap_in, rng.choice(times, 200).astype(float))
    _, trip_cell = np.unique_inverse(cell_keys(model, trips))
    expected = sorted(Counter(zip(trip_cell, trips.seconds, strict=True)).items())

    _, distinct = gather_cells(model, trips)
    cell_and_time = zip(group_of_item(distinct.cell_times), distinct.seconds, strict=True)
    assert list(zip(cell_and_time, distinct.counts, strict=True)) == expected
