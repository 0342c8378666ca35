"""A plain file of two trips, and ways to read and check it."""

from taproute.fitting.inputs import Inputs

from tests.support import town_spec

HEADER = "origin,destination,tap_in,tap_out\n"
PLAIN = HEADER + "A,D,07:05,07:15:30\nB,F,08:00,08:09\n"
WHOLE_DAY = {"start": "04:00", "end": "28:00"}


def read(trips, time=WHOLE_DAY, **data):
    return Inputs.load(town_spec(data={"trips": trips, **data}, time=time))


def assert_plain(inputs):
    assert inputs.trips.table(inputs.model.paths.network).rows() == [
        ("A", "D", "07:05:00", "07:15:30"),
        ("B", "F", "08:00:00", "08:09:00"),
    ]
