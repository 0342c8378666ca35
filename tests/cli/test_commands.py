import json
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "taproute"]


def taproute(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)


def test_simulate_check_and_fit(town_day, tmp_path):
    assert taproute("simulate", town_day, "--out", tmp_path / "day").returncode == 0
    assert (tmp_path / "day/trips.csv").read_bytes() == (town_day.parent / "trips.csv").read_bytes()
    facts = json.loads(taproute("check", tmp_path / "day/spec.toml", "--json").stdout)
    assert (facts["rows"], facts["trips"], facts["rejected"], facts["stations"]) == (
        4000,
        4000,
        {},
        6,
    )
    assert facts["median_seconds"] > 0
    assert facts["paths"] > 30
    fit = taproute("fit", tmp_path / "day/spec.toml", "--out", tmp_path / "run")
    assert fit.returncode == 0
    assert fit.stdout.split("\n\n")[-1].startswith("Not converged.")
    assert "chain 2: sampling" in fit.stderr
    assert "\x1b" not in fit.stdout + fit.stderr


@pytest.mark.parametrize("command", ["check", "fit", "simulate"])
def test_bad_input_exits_2_without_a_traceback(tmp_path, command):
    (tmp_path / "spec.toml").write_text('[data]\nnetwork = "nowhere"\ntrips = "t.csv"')
    out = [] if command == "check" else ["--out", tmp_path / "out"]
    result = taproute(command, tmp_path / "spec.toml", *out)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith(f"Error: {tmp_path / 'nowhere'}: no such folder.")
    assert [entry.name for entry in tmp_path.iterdir()] == ["spec.toml"]


def test_evaluate_compare_and_shares(town_run):
    scores = json.loads(taproute("evaluate", town_run.folder, "--json").stdout)
    assert {"trips", "mae", "rmse", "crps", "coverage_95"} <= set(scores)
    assert "scores flatter" in taproute("evaluate", town_run.folder).stdout
    table = taproute("compare", town_run.folder, town_run.folder).stdout
    assert ["CRPS", "(s)", *[f"{scores['crps']:.2f}"] * 2] in [
        line.split() for line in table.splitlines()
    ]
    assert "South to D" in taproute("shares", town_run.folder, "A", "D").stdout
