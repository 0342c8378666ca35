import numpy as np
import polars as pl
import pytest
from taproute import InputError, Spec
from taproute.fitting.inputs import Inputs

from tests.support import town_spec

TRIPS = pl.DataFrame(
    {"origin": "A", "destination": "B", "tap_in": ["07:00"] * 3, "tap_out": "07:08"}
)


def held(trips, columns=None, **holdout):
    data = {"trips": trips, "columns": columns or {}}
    time = {"start": "05:00", "end": "26:00"}
    spec = town_spec(data=data, holdout=holdout, time=time, paths={"max_count": 1})
    return Inputs.load(spec).held_out.tolist()


def test_a_tenth_of_each_pair_with_a_choice_is_held_out_whatever_the_model(town_day):
    inputs = Inputs.load(Spec(extends=town_day, holdout={"fraction": 0.1}))
    paths = inputs.model.paths
    trips = inputs.trips
    pair = paths.pair(trips.origin, trips.destination)
    counts = np.bincount(pair, minlength=36)
    held_counts = np.bincount(pair, inputs.held_out, 36)
    assert counts[paths.pair_counts == 1].sum() > 0
    assert np.abs(held_counts - 0.1 * counts * (paths.pair_counts > 1)).max() < 1
    other = {"coefficients": {"kind": "constant"}, "sampler": {"seed": 9}}
    other_model = Inputs.load(Spec(extends=town_day, holdout={"fraction": 0.1}, **other))
    assert (other_model.held_out == inputs.held_out).all()
    other_seed = Inputs.load(Spec(extends=town_day, holdout={"fraction": 0.1, "seed": 2}))
    assert (other_seed.held_out != inputs.held_out).any()


def test_days_come_from_a_column_or_from_the_date_that_the_service_day_began():
    days = pl.Series(["Mon", "Thu", "Thu"])
    assert held(TRIPS.with_columns(day=days), days=["Thu"]) == [False, True, True]
    assert held(TRIPS.with_columns(dow=days), {"day": "dow"}, days=["Mon"]) == [True, False, False]
    hours = pl.Series(["2024-03-04 07", "2024-03-05 00", "2024-03-05 07"])
    dated = TRIPS.with_columns(tap_in=hours + ":10", tap_out=hours + ":20")
    assert held(dated, days=["2024-03-04"]) == [True, True, False]


@pytest.mark.parametrize(
    ("day", "holdout", "message"),
    [
        (None, {"days": ["Thu"]}, "the trips have no dates"),
        ("Thu", {"days": ["Thur"]}, "no trip is on 'Thur'. Did you mean 'Thu'"),
        ("Thu", {"days": ["Thu"]}, "leaves no trip to fit"),
        ("Thu", {"fraction": 0.5}, "holds out no trip"),
        ("Thu", {"days": ["Thu"], "fraction": 0.1}, "cannot be combined"),
    ],
)
def test_splits_that_cannot_work_are_refused(day, holdout, message):
    with pytest.raises(InputError, match=message):
        held(TRIPS.with_columns(day=pl.lit(day)) if day else TRIPS, **holdout)
