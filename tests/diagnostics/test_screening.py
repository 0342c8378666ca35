"""The checks of the inputs: each planted fault is named at its place, and nothing else is."""

import re

import polars as pl
import pytest
import taproute

from tests.diagnostics.city import HOUR, LINES, city_spec, draw_trips, with_fast_clock, write_city

DAY = ("06:00", "12:00")


@pytest.fixture
def city(tmp_path):
    return write_city(tmp_path / "network")


def findings(*arguments, **options):
    facts = taproute.check(city_spec(*arguments, **options))
    assert [finding["text"] for finding in facts["findings"]] == facts["warnings"]
    return facts["findings"]


@pytest.mark.parametrize("count", [300, 3000, 30_000])
def test_a_sound_day_has_no_finding(city, count):
    assert findings(city, draw_trips(count)) == []


@pytest.mark.parametrize("lines", [["Red", "Blue", "Green"], ["Green"]])
def test_run_times_in_minutes_are_serious(tmp_path, lines):
    in_minutes = {line: (LINES[line][0], LINES[line][1] / 60) for line in lines}
    (finding,) = findings(write_city(tmp_path, LINES | in_minutes), draw_trips())
    assert (finding["check"], finding["serious"]) == ("times_in_minutes", True)
    assert finding["lines"] == lines


def test_walks_in_minutes_are_named(tmp_path):
    network = write_city(tmp_path, walks="from_station,to_station,walk_seconds\nAsh,Gorse,6")
    assert set(findings(network, draw_trips(100))[0]["stations"]) == {"Ash", "Gorse"}


def test_a_timetable_that_the_trips_contradict_everywhere_is_serious(tmp_path):
    too_short = {line: (stops, seconds / 3) for line, (stops, seconds) in LINES.items()}
    (finding,) = findings(write_city(tmp_path, too_short), draw_trips())
    assert finding["serious"]
    assert float(re.search(r"take (\S+) minutes for each", finding["text"])[1]) > 2


def test_one_wrong_run_time_is_named(tmp_path):
    network = write_city(tmp_path, LINES | {"Red": (LINES["Red"][0], [150, 150, 510, 150, 150])})
    (finding,) = findings(network, draw_trips())
    assert (finding["check"], finding["lines"]) == ("wrong_run_time", ["Red"])
    assert set(finding["stations"]) == {"Cedar", "Dale"}


def test_a_run_time_that_the_coordinates_rule_out_is_named(tmp_path):
    names = sorted({stop for stops, _ in LINES.values() for stop in stops.split()})
    rows = [
        f"{name},{51 + index / 1000 + 0.3 * (name == 'Fir')},0" for index, name in enumerate(names)
    ]
    network = write_city(tmp_path, stations="\n".join(["station,lat,lon", *rows]))
    (finding,) = findings(network, draw_trips())
    assert (finding["check"], finding["stations"]) == ("impossible_speed", ["Elm", "Fir"])


def test_trips_faster_than_the_track_are_named(city):
    is_wrong = (pl.col("origin") == "Ivy") & (pl.int_range(pl.len()) % 5 == 0)
    tap_out = pl.when(is_wrong).then(pl.col("tap_in") + 90).otherwise("tap_out")
    (finding,) = findings(city, draw_trips().with_columns(tap_out=tap_out))
    assert (finding["check"], finding["stations"][0]) == ("too_quick", "Ivy")


@pytest.mark.parametrize(("station", "seconds"), [("Birch", 300), ("Fir", -240)])
def test_a_gate_clock_is_named_and_its_setting_mends_it(city, station, seconds):
    trips = with_fast_clock(draw_trips(), station, seconds)
    (finding,) = findings(city, trips)
    assert (finding["check"], finding["stations"]) == ("gate_clock", [station])
    offered = int(re.search(rf'clock_offsets = {{ "{station}" = (-?\d+) }}', finding["text"])[1])
    assert offered == pytest.approx(seconds, abs=30)
    assert findings(city, trips, clock_offsets={station: offered}) == []


def test_a_missing_line_is_named_by_its_stations(city):
    found = findings(city, draw_trips(lines=LINES | {"Cut": ("Gorse Juniper Dale", 200)}))
    assert {(finding["check"], finding["serious"]) for finding in found} == {
        ("missing_connection", True)
    }
    named = [set(finding["stations"]) for finding in found]
    assert {"Gorse", "Juniper"} in named
    assert {"Juniper", "Dale"} in named


def test_a_railway_used_only_from_end_to_end_is_named(city):
    is_pair = pl.all_horizontal(pl.col("origin", "destination").is_in(["Ash", "Elm"]))
    trips = draw_trips(10_000).with_columns(pl.col("tap_out") - 420 * is_pair)
    assert {"Ash", "Elm"} in [set(finding["stations"]) for finding in findings(city, trips)]


def day_with(lines):
    """The city runs these lines from 08:00 to 10:00."""
    parts = [(LINES, (6, 8)), (lines, (8, 10)), (LINES, (10, 12))]
    return pl.concat(draw_trips(3000, *part, seed=seed) for seed, part in enumerate(parts))


SHUT = {"Blue": ("Gorse Birch Holly", 160), "Rest": ("Elm Ivy", 160)}


def test_a_shut_link_is_named_with_its_hours(city):
    finding, *_ = findings(city, day_with(LINES | SHUT), DAY)
    assert (finding["check"], finding["times"]) == ("disruption", ["08:00", "10:00"])
    assert (set(finding["stations"]), finding["lines"]) == ({"Holly", "Elm"}, ["Blue"])


def test_a_link_with_no_way_round_is_missed_by_its_passengers(city):
    (finding,) = findings(city, day_with(LINES | {"Green": ("Cedar Holly", 130)}), DAY)
    assert (finding["check"], finding["times"]) == ("no_trips", ["08:00", "10:00"])
    assert "Juniper" in finding["stations"]


def test_a_slow_line_is_named_with_its_day(city):
    usual = day_with(LINES).with_columns(day=pl.lit("Mon"))
    slow = day_with(LINES | {"Red": (LINES["Red"][0], 330)}).with_columns(day=pl.lit("Tue"))
    finding, *_, pooled = findings(city, pl.concat([usual, slow]), DAY)
    assert finding["text"].startswith("From 08:00 to 10:00 on Tue")
    assert finding["lines"] == ["Red"]
    assert pooled["text"].startswith("The trips are from 2 days (Mon and Tue)")


def test_hours_in_which_the_network_says_a_line_is_shut_are_no_finding(tmp_path):
    headways = "line,start,end,headway_seconds\nGreen,06:00,08:00,240\nGreen,10:00,12:00,240"
    trips = day_with({line: LINES[line] for line in ("Red", "Blue")})
    assert findings(write_city(tmp_path, headways=headways), trips, DAY) == []


def test_hours_with_no_trips_are_named(city):
    (finding,) = findings(city, draw_trips(), ("06:00", "22:00"))
    assert finding["text"].startswith("The trips cover only 07:00 to 09:00, so 28 of the 32")
    assert finding["times"] == ["06:00", "07:00", "09:00", "22:00"]


@pytest.mark.parametrize("per_tap", [False, True])
def test_a_clock_offset_restores_each_trip_before_it_is_judged(city, per_tap):
    # Birch's clock makes the first trip's duration negative, and puts the last outside the hours.
    true = pl.DataFrame(
        {
            "origin": ["Birch", "Ash", "Birch"],
            "destination": ["Ash", "Birch", "Fir"],
            "tap_in": [7 * HOUR, 8 * HOUR, 9 * HOUR - 60],
        }
    ).with_columns(tap_out=pl.col("tap_in") + 400)
    trips = with_fast_clock(true, "Birch", 600)
    layout = {}
    if per_tap:
        cards = trips.with_row_index("card")
        trips = pl.concat(
            cards.select("card", station=station, time=time, way=pl.lit(time))
            for station, time in (("origin", "tap_in"), ("destination", "tap_out"))
        )
        columns = {"card": "card", "station": "station", "time": "time", "direction": "way"}
        layout = {"columns": columns, "entry": "tap_in", "exit": "tap_out"}
    facts = taproute.check(city_spec(city, trips, clock_offsets={"Birch": 600}, **layout))
    assert (facts["trips"], facts["median_seconds"]) == (3, 400)


def test_a_clock_offset_for_an_unknown_station_is_refused(city):
    with pytest.raises(taproute.InputError, match=r"clock_offsets names 'Brich'.*Birch"):
        findings(city, draw_trips(50), clock_offsets={"Brich": 60})
