"""Generating paths, routing them, and reading a user's own."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from taproute import InputError, Spec
from taproute.network.paths.legs import all_legs
from taproute.network.paths.path_set import generate_paths
from taproute.network.paths.routing import build_routing
from taproute.network.paths.table import paths_table, read_paths
from taproute.network.sources import read_network
from taproute.spec.sections import PathLimits
from taproute.tables.writing import write_csv

from tests.network.paths.support import in_words, pair_paths, path_legs
from tests.support import shared, write_lines

WALKS = "from_station,to_station,walk_seconds\n"


def test_branch_to_branch_is_a_change_and_trunk_to_branch_is_not(tmp_path):
    network = write_lines(tmp_path, {"X/1": "A B C D", "X/2": "A B C E"})
    assert pair_paths(network, "AE") == ["X:ABCE"]
    assert pair_paths(network, "AC") == ["X:ABC"]
    assert pair_paths(network, "DE") == ["X:DC X:CE"]
    assert pair_paths(network, "DE", max_transfers=0) == []


def test_a_loop_runs_both_ways_and_through_its_first_station(tmp_path):
    network = write_lines(tmp_path, {"O": "A B C D E A"})
    assert pair_paths(network, "EB") == ["O:EAB", "O:EDCB"]
    assert pair_paths(network, "EB", max_detour_seconds=99) == ["O:EAB"]
    assert pair_paths(network, "EB", max_detour_seconds=100, max_count=1) == ["O:EAB"]


def test_parallel_lines_are_alternatives_but_changing_between_them_needlessly_is_not(tmp_path):
    network = write_lines(tmp_path, {"X": "A B C D", "Y": "B C D E"})
    assert sorted(pair_paths(network, "BD")) == ["X:BCD", "Y:BCD"]
    assert pair_paths(network, "AE") == ["X:ABCD Y:DE", "X:ABC Y:CDE", "X:AB Y:BCDE"]
    assert pair_paths(network, "AE", merge_change_points=True) == ["X:ABCD Y:DE"]


def test_walks_start_join_and_end_paths_and_carry_their_own_cost(tmp_path):
    network = write_lines(tmp_path, {"X": "A B", "Y": "C D"}, walks=WALKS + "B,C,300")
    assert [pair_paths(network, pair) for pair in ("AD", "CA", "AC", "BC")] == [
        ["X:AB walk:BC Y:CD"],
        ["walk:CB X:BA"],
        ["X:AB walk:BC"],
        ["walk:BC"],
    ]
    paths = generate_paths(network, PathLimits())
    routing = build_routing(paths)
    used = routing.elements.filter(routing.matrix.toarray()[paths.pair_starts[3]] == 1)
    assert used.select("element", "station", "from_line", "line").rows() == [
        ("access", "A", None, "X"),
        ("ride", None, None, "X"),
        ("ride", None, None, "Y"),
        ("transfer", "C", "X", "Y"),
        ("walk", "B", None, "walk"),
        ("egress", "D", None, None),
    ]


def brute_force(network, limits):
    """Every simple path within the limits, less those that change needlessly."""
    legs = all_legs(network)
    candidates = defaultdict(list)

    def extend(path, stops):
        rides = sum(leg.line != "walk" for leg in path)
        if rides > limits.max_transfers + 1:
            return
        if path:
            cost = sum(leg.seconds for leg in path) + 240 * max(rides - 1, 0)
            track = [(stop, leg.line == "walk") for leg in path for stop in leg.stops[1:]]
            candidates[stops[0], stops[-1]].append((cost, rides, track, in_words(network, path)))
        for leg in legs:
            if leg.stops[0] == stops[-1] and not set(leg.stops[1:]) & set(stops):
                extend([*path, leg], stops + leg.stops[1:])

    for origin in range(len(network.stations)):
        extend([], (origin,))
    kept = set()
    for rivals in candidates.values():
        best_cost = min(rivals)[0]
        for cost, rides, track, words in rivals:
            fewest_rides = min(count for _, count, other_track, _ in rivals if other_track == track)
            if cost <= best_cost + limits.max_detour_seconds and rides == fewest_rides:
                kept.add(words)
    return kept


patterns = st.lists(st.sampled_from("ABCDEFG"), min_size=2, max_size=5, unique=True).map(" ".join)


@given(
    st.dictionaries(st.sampled_from(["X/1", "X/2", "Y"]), patterns),
    st.integers(0, 2),
    st.sampled_from([0, 250, 500]),
)
def test_search_finds_what_brute_force_does_and_the_table_reads_back(lines, transfers, detour):
    limits = PathLimits(max_count=100, max_transfers=transfers, max_detour_seconds=detour)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        network = write_lines(folder, lines | {"O": "A B C D A"}, walks=WALKS + "A,C,330")
        paths = generate_paths(network, limits)
        generated = [in_words(network, legs) for legs in path_legs(paths)]
        assert sorted(generated) == sorted(brute_force(network, limits))
        write_csv(paths_table(paths), folder / "paths.csv")
        assert path_legs(read_paths(folder / "paths.csv", network)) == path_legs(paths)


def read_user_paths(folder, rows):
    lines = {"X/1": "A B C", "X/2": "A B D", "O": "C E F G H C"}
    network = write_lines(folder, lines, walks=WALKS + "D,E,60")
    (folder / "paths.csv").write_text("origin,destination,path,line,board,alight,via\n" + rows)
    return read_paths(folder / "paths.csv", network)


def test_a_users_paths_keep_their_names_and_may_leave_walks_out(tmp_path):
    paths = read_user_paths(tmp_path, "C,F,near,O,C,F\nA,F,a,X,A,D\nC,F,far,O,C,F,G\nA,F,a,O,E,F")
    assert [in_words(paths.network, legs) for legs in path_legs(paths)] == [
        "X:ABD walk:DE O:EF",
        "O:CEF",
        "O:CHGF",
    ]
    assert paths.given_names == ["a", "near", "far"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,C,1,x,A,C", "row 2: line 'x' is not in the network. Did you mean 'X'"),
        ("A,C,1,X,A,Z", "row 2: alight 'Z' is not a station"),
        ("C,D,1,X,C,D", "row 2: no train of line 'X' runs from 'C' to 'D'"),
        ("A,F,1,X,A,B\nA,F,1,O,C,F", "row 3: the path is at 'B' but this leg boards at 'C'"),
        ("A,C,1,X,A,B", "row 2: the path is at 'B' but its destination is 'C'"),
        ("A,C,1,X,A,C\nA,C,2,X,A,C", "row 3: path '2' repeats path '1'"),
        ("A,C,1,X,A,B\nA,C,1,X,B,A\nA,C,1,X,A,C", "row 4: path '1' uses a link twice"),
        ("A,C,1,X,A,C,F", "row 2: via 'F' is not on line 'X'"),
        ("A,C,1,walk,A,C", "no walk joins"),
        ("A,A,1,X,A,B", "also the origin"),
        ("", "no paths"),
    ],
)
def test_faulty_paths_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"paths.csv.*{message}"):
        read_user_paths(tmp_path, rows)


@pytest.mark.parametrize(("city", "stations"), [("london", 268), ("mtr", 90), ("shenzhen", 166)])
def test_real_networks_have_a_path_for_every_pair(city, stations):
    paths = generate_paths(read_network(shared(f"{city}/network")), PathLimits())
    assert np.count_nonzero(paths.pair_counts) == stations * (stations - 1)


def test_default_limits_keep_a_direct_line_eight_minutes_slower_than_changing(tmp_path):
    network = write_lines(tmp_path, {"Direct": "A B C D E F G Z", "X": "A Y", "W": "Y Z"})
    limits = dict(Spec(data={"network": tmp_path}).paths)
    assert set(pair_paths(network, "AZ", **limits)) == {"X:AY W:YZ", "Direct:ABCDEFGZ"}
