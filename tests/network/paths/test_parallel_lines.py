"""Pooling lines that make the same stops in about the same time."""

import numpy as np
import polars as pl
import pytest
import taproute
from taproute.fitting.inputs import load_model
from taproute.network.paths.loading import LinkLoader
from taproute.network.paths.path_set import generate_paths
from taproute.network.paths.table import paths_table, read_paths
from taproute.spec.sections import PathLimits
from taproute.tables.writing import write_csv

from tests.network.paths.support import pair_paths, path_legs
from tests.support import MORNING, write_lines, write_network

POOLED = {"pool_parallel_lines": True, "merge_change_points": True}
TIMED = """line,sequence,station,run_seconds,headway_seconds
Often,1,A,,120
Often,2,B,100,120
Often,3,C,100,120
Rare,1,A,,360
Rare,2,B,110,
Rare,3,C,100,
Slow,1,A,,
Slow,2,B,200,"""


def test_four_parallel_lines_are_one_path_and_leave_room_for_a_real_alternative(tmp_path):
    network = write_lines(tmp_path, dict.fromkeys("PQRS", "A B C") | {"X": "A D E C"})
    assert "X:ADEC" not in pair_paths(network, "AC", max_count=2)
    assert pair_paths(network, "AC", max_count=2, **POOLED) == ["P + Q + R + S:ABC", "X:ADEC"]


def test_a_pool_has_only_the_lines_that_make_the_whole_leg_in_about_the_same_time(tmp_path):
    network = write_lines(tmp_path, {"X": "A B C D", "Y": "B C D E"})
    generated = [pair_paths(network, pair, **POOLED) for pair in ("BD", "AD", "AE")]
    assert generated == [["X + Y:BCD"], ["X:ABCD"], ["X:ABCD Y:DE"]]
    assert pair_paths(write_network(tmp_path, lines=TIMED), "AB", **POOLED) == [
        "Often + Rare:AB",
        "Slow:AB",
    ]


def test_pooled_paths_read_back(tmp_path):
    network = write_network(tmp_path, lines=TIMED)
    paths = generate_paths(network, PathLimits(**POOLED))
    write_csv(paths_table(paths), tmp_path / "paths.csv")
    assert path_legs(read_paths(tmp_path / "paths.csv", network, pooling=1)) == path_legs(paths)


def test_a_pools_wait_comes_from_its_combined_headway(tmp_path):
    write_network(tmp_path, lines=TIMED)
    model = load_model(taproute.Spec(extends="links", data={"network": tmp_path}))
    centres = model.costs.with_columns(centre=model.cost_field.prior.mean[0, : len(model.costs)])
    centres = centres.filter(from_station="A").select("component", "line", "centre").rows()
    assert sorted(centres) == [
        ("access", "Often + Rare", pytest.approx(90 + 90 / 2)),
        ("access", "Slow", 180),
        ("ride", "Often + Rare", 105),
        ("ride", "Slow", 200),
    ]


def test_pooled_flow_splits_by_frequency_with_binomial_sd(tmp_path):
    write_network(tmp_path, lines=TIMED.split("\nSlow")[0])
    trips = pl.DataFrame(
        {"origin": ["A"] * 400, "destination": "C", "tap_in": "7:00", "tap_out": "7:07"}
    )
    spec = {
        "extends": "links",
        "data": {"network": tmp_path, "trips": trips},
        "time": MORNING,
        "coefficients": {"kind": "constant"},
    }
    run = taproute.fit(
        spec | {"sampler": {"warmup": 0, "draws": 200, "max_leapfrogs": 1}}, progress=False
    )
    flows = run.table("link_flows").filter(pl.col("mean") > 0)
    assert flows["line"].to_list() == ["Often", "Often", "Rare", "Rare"]
    assert flows["mean"].to_list() == pytest.approx([300, 300, 100, 100], abs=2)
    assert flows["sd"].to_list() == pytest.approx([np.sqrt(400 * 0.75 * 0.25)] * 4, rel=0.15)
    assert (run.posterior["link_flow"].sum(["link", "interval"]) == 800).all()
    paths = generate_paths(write_network(tmp_path, lines=TIMED), PathLimits(**POOLED))
    assert sorted(LinkLoader(paths).expected()[:, [0]].data) == pytest.approx([0.25, 0.75])
