"""Platforms in `lines.csv`, and the times in `changes.csv` to go between them."""

import pytest
import taproute
from taproute import InputError, Spec
from taproute.fitting.inputs import load_model
from taproute.network.paths.legs import shared_tracks
from taproute.network.sources import read_network

from tests.support import MORNING, write_lines, write_network

CROSS = {"X/main": "A B C", "X/branch": "A B F", "Y": "D B E", "Z": "G B H"}
HEADER = "station,walk_seconds,from_line,to_line\n"


def passages(folder, patterns, changes):
    write_lines(folder, patterns, changes=HEADER + changes)
    structure = load_model(Spec(data={"network": folder}, time=MORNING)).railway.structure
    assert structure.routing.elements.filter(element="transfer")["known_seconds"].is_null().all()
    rows = structure.movements.filter(element="transfer")
    return {
        first + second: seconds
        for first, second, seconds in rows.select("from_line", "line", "known_seconds").rows()
    }


def test_a_passage_takes_the_rows_that_name_the_most_lines(tmp_path):
    changes = "B,540,,\nB,100,X,Y\nB,120,Y,X"
    assert passages(tmp_path, CROSS, changes) == {"XX": None, "XY": 110, "XZ": 540, "YZ": 540}
    changes = "B,540,,\nB,20,X,X\nB,300,,Z"
    assert passages(tmp_path, CROSS, changes) == {"XX": 20, "XY": 540, "XZ": 300, "YZ": 300}


def test_a_station_s_time_applies_to_its_only_platform(tmp_path):
    assert passages(tmp_path, {"X/main": "A B C", "X/branch": "A B F"}, "B,45,,") == {"XX": 45}


def test_changes_are_copied_with_the_network(tmp_path):
    network = write_lines(tmp_path / "net", CROSS, changes=HEADER + "B,540,,\nB,100,X,Y")
    spec = {"data": {"network": tmp_path / "net"}, "time": MORNING, "simulate": {"trips": 50}}
    day = taproute.simulate(spec, tmp_path / "day")
    assert read_network(day.parent / "network").change_seconds == network.change_seconds


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Q,60,,", "row 2: station 'Q' is on no line"),
        ("B,-5,,", "row 2: walk_seconds '-5' is out of range"),
        ("A,60,X,Y", "row 2: to_line 'Y' does not stop at 'A'"),
        ("B,60,X,Y\nB,70,X,Y", "row 3: walk_seconds '70' contradicts"),
    ],
)
def test_faulty_changes_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"changes.csv, {message}"):
        write_lines(tmp_path, CROSS, changes=HEADER + rows)


@pytest.mark.parametrize(
    ("stops", "seconds", "pooling", "is_shared"),
    [
        ("E A1 B1 F", 100, 3, True),
        ("E A1 B1 F", 200, 3, True),
        ("E A1 B F", 100, 3, False),
        ("A1 B C D", 100, 3, True),
        ("A1 B2 C D", 100, 3, False),
        ("A B2 C D", 100, 3, False),
        ("A1 B2 C D", 100, 1, True),
        ("E A1 B1 F", 200, 1, False),
        ("E A1 B1 F", 100, 0, False),
    ],
)
def test_platforms_settle_which_lines_share_track(tmp_path, stops, seconds, pooling, is_shared):
    rows = ["line,sequence,station,platform,run_seconds"]
    for line, line_stops, run_seconds in [("X", "A1 B1 C D", 100), ("Y", stops, seconds)]:
        for position, stop in enumerate(line_stops.split()):
            rows.append(f"{line},{position},{stop[0]},{stop[1:]},{run_seconds if position else ''}")
    tracks = shared_tracks(write_network(tmp_path, lines="\n".join(rows)), pooling)
    for ends in [(0, 1), (1, 0)]:
        assert (tracks["X", *ends] == tracks["Y", *ends]) == is_shared
