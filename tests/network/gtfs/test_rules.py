"""Rules of the GTFS reference that a feed's network must follow, or say that it does not."""

import pytest
import taproute
from taproute.network.paths.legs import all_legs
from taproute.network.sources import read_network, subnetworks_warning
from taproute.notices import gathering

from tests.network.gtfs.support import read_feed, write_feed
from tests.support import written

OFTEN = "06:00-22:00/300"
TWO_LINES = {
    "Teal": ("A B C", OFTEN),
    "Teal/back": ("C B A", OFTEN),
    "Plum": ("A D E", OFTEN),
    "Plum/back": ("E D A", OFTEN),
}
TRANSFERS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_trip_id,to_trip_id"


def stops(name_of_c, name_of_e, metres):
    """C and E are this far apart, and the rest are far from everything."""
    places = {"A": ("Ash", 5000), "B": ("Box", 3000), "D": ("Dale", -3000)}
    places |= {"C": (name_of_c, 0), "E": (name_of_e, metres)}
    rows = [f"{stop},{name},{north / 111_195:.7f},0" for stop, (name, north) in places.items()]
    return ["stop_id,stop_name,stop_lat,stop_lon", *rows]


@pytest.mark.parametrize(
    ("names", "metres", "transfer", "made"),
    [
        (("Dun (Teal side)", "Dun (Plum side)"), 460, None, "walk"),
        (("Dun (Teal side)", "Dun (Plum side)"), 40, None, "one station"),
        (("Dun", "Dun"), 40, "C,E,2,120,,", "one station"),
        (("Dun", "Dun"), 20, "B,D,2,600,,", "one station"),
        (("Dun", "Elm"), 150, "B,D,2,600,,", "walk"),
        (("Dun", "Elm"), 260, None, "nothing"),
    ],
)
def test_stations_that_are_near(tmp_path, names, metres, transfer, made):
    transfers = {"transfers": [TRANSFERS, transfer]} if transfer else {}
    network = read_feed(tmp_path, TWO_LINES, stops=stops(*names, metres), **transfers)
    assert network.tables["inferred_interchanges.csv"]["made"].to_list() == [made]
    assert len(network.stations) == 5 - (made == "one station")
    assert all(map(network.find.knows, names))


def test_a_stop_that_only_sets_down_cannot_be_boarded(tmp_path):
    feed = write_feed(tmp_path / "feed", {"Flyer": ("A B C", OFTEN)})
    header, *calls = (feed / "stop_times.txt").read_text().splitlines()
    rows = [f"{call},{int(',B,' in call)}" for call in calls]
    written(feed, "\n".join([f"{header},pickup_type", *rows]), "stop_times.txt")
    taproute.export_network(feed, tmp_path / "folder")
    for source in (feed, tmp_path / "folder"):
        assert [leg.stops for leg in all_legs(read_network(source))] == [(0, 1), (0, 1, 2)]


def test_rules_that_are_not_followed_are_named(tmp_path):
    transfers = [TRANSFERS, "A,A,3,,,", "A,A,4,,Teal/back-0,Plum-0"]
    with gathering() as notices:
        read_feed(tmp_path, TWO_LINES, transfers=transfers)
    assert any("forbids some changes at A" in text for text in notices)
    assert any("stay aboard from Teal to Plum" in text for text in notices)


def test_stations_that_cannot_be_left_are_named(tmp_path):
    network = read_feed(tmp_path, TWO_LINES | {"Stub": ("C F", OFTEN)})
    (warning,) = subnetworks_warning(network)
    assert "1 station(s) (F) cannot be left" in warning


def test_a_service_runs_however_long_ago_it_began(tmp_path):
    header = (
        "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
    )
    calendar = [
        header,
        "old,1,1,1,1,1,1,1,20200101,20351231",
        "new,1,1,1,1,1,1,1,20310101,20311231",
    ]
    trips = [
        "route_id,service_id,trip_id",
        "Teal,old,Teal-0",
        "Plum,new,Plum-0",
        "Plum,new,Plum/back-0",
    ]
    network = read_feed(tmp_path, TWO_LINES, calendar=calendar, trips=trips)
    assert {pattern.line for pattern in network.patterns} == {"Teal", "Plum"}


def test_a_feed_may_have_other_files_beside_it(tmp_path):
    write_feed(tmp_path, TWO_LINES, lines=["line_id,colour", "1,red"])
    written(tmp_path, "alias,station\nAsh Road,A", "aliases.csv")
    assert read_network(tmp_path).find("Ash Road") == 0


@pytest.mark.parametrize("mark", ["Z", "+00:00", " UTC"])
def test_utc_is_converted_to_the_feeds_time_zone(tmp_path, mark):
    feed = write_feed(tmp_path / "feed", TWO_LINES, agency=["agency_timezone", "America/Denver"])
    row = f"A,C,2031-03-05T00:05:00{mark},2031-03-05T00:14:00{mark}"
    trips = written(tmp_path, f"origin,destination,tap_in,tap_out\n{row}")
    spec = {"data": {"network": feed, "trips": trips}, "time": {"start": "17:00", "end": "17:30"}}
    assert taproute.check(spec)["trips"] == 1
