"""Choosing days, where the export names only weekdays."""

import pytest
import taproute

from tests.support import town_spec, written


@pytest.mark.parametrize("key", ["first_day", "last_day"])
def test_a_range_of_dates_is_refused_even_beside_weekdays(tmp_path, key):
    trips = written(tmp_path, "day,origin,destination,tap_in,tap_out\nMon,A,D,07:10,07:25\n")
    data = {"trips": trips, "columns": {"day": "day"}}
    weekdays = {"weekdays": ["Mon"]}
    assert taproute.check(town_spec(data=data | {"filter": weekdays}))["trips"] == 1
    with pytest.raises(taproute.InputError, match="have no dates"):
        taproute.check(town_spec(data=data | {"filter": weekdays | {key: "2030-01-01"}}))
