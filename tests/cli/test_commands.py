import json
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
import taproute

from tests.support import TOWN, written


def test_simulate_check_and_fit(command, town_day, tmp_path):
    assert command("simulate", town_day, "--out", tmp_path / "day")[0] == 0
    assert (tmp_path / "day/trips.csv").read_bytes() == (town_day.parent / "trips.csv").read_bytes()
    facts = json.loads(command("check", tmp_path / "day/spec.toml", "--json")[1])
    assert [facts[key] for key in ("rows", "trips", "rejected", "stations")] == [4000, 4000, {}, 6]
    assert facts["median_seconds"] > 0
    assert facts["paths"] > 30

    code, out, errors = command(
        "fit", tmp_path / "day/spec.toml", "--out", tmp_path / "run", "--draws", 8
    )
    assert code == 0
    assert out.split("\n\n")[-1].startswith("Not converged.")
    assert "chain 2: sampling" in errors
    assert "\x1b" not in out + errors


@pytest.mark.parametrize("name", ["check", "fit", "simulate"])
def test_bad_input_exits_2_without_a_traceback(command, tmp_path, name):
    spec = written(tmp_path, '[data]\nnetwork = "nowhere"\ntrips = "t.csv"', "spec.toml")
    options = [] if name == "check" else ["--out", tmp_path / "out"]
    code, out, errors = command(name, spec, *options)
    assert (code, out) == (2, "")
    assert errors.startswith(f"Error: {tmp_path / 'nowhere'}: no such folder.")
    assert [entry.name for entry in tmp_path.iterdir()] == ["spec.toml"]


def test_help_loads_no_numerical_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "taproute", "--help"]
    result = subprocess.run(arguments, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "select-link" in result.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "polars", "pydantic"}


def test_evaluate_compare_and_shares(command, town_day, town_run, tmp_path):
    few = tmp_path / "few.csv"
    pl.read_csv(town_day.parent / "trips.csv").head(100).write_csv(few)
    scores = json.loads(command("evaluate", town_run.folder, "--trips", few, "--json")[1])
    assert {"trips", "mae", "rmse", "crps", "coverage_95"} <= set(scores)
    assert "scores flatter" in command("evaluate", town_run.folder)[1]
    table = command("compare", town_run.folder, town_run.folder, "--trips", few)[1]
    assert ["CRPS", "(s)", *[f"{scores['crps']:.2f}"] * 2] in map(str.split, table.splitlines())
    assert "South to D" in command("shares", town_run.folder, "A", "D")[1]


def test_the_planners_commands(command, town_run, tmp_path):
    run = town_run.folder
    demand = written(tmp_path, "origin,destination,interval,trips\nA,D,7:00,50")
    change = written(tmp_path, '[[close_station]]\nstation = "B"', "change.toml")
    expected = {
        ("flows", run, "--by", "line", "--period", "all"): "South  all",
        ("select-link", run, "A", "E"): "A       D",
        ("revenue", run, "--fare", "2"): "passenger_km",
        ("assign", run, "--out", tmp_path / "paths.csv"): "4,000 trips",
        ("assign", run, "--demand", demand, "--out", tmp_path / "loads.geojson"): "42 rows",
        ("scenario", run, change, "--out", tmp_path / "closed"): "of 4,000 trips are stranded",
        ("report", run, "--out", tmp_path / "page.html"): "page.html",
        ("network", TOWN, "--out", tmp_path / "net"): "6 stations, 3 lines",
        ("plugins",): "nested_logit",
        ("schema",): '"$defs"',
    }
    for arguments, text in expected.items():
        code, out, errors = command(*arguments)
        assert (code, text in out) == (0, True), out + errors


def test_shares_have_a_row_for_each_passenger_group(command):
    run = Path(__file__).parents[1] / "data" / "release-0.1.0" / "options" / "run"
    groups = taproute.shares(run, "A", "D")["group"].unique()
    code, output, _ = command("shares", run, "A", "D")
    assert (code, len(groups)) == (0, 2)
    assert all(f"07:00, {group}" in output for group in groups)
