"""The checks after sampling, and the outcome in the terminal, the summary and the report."""

import html

import numpy as np
import polars as pl
import pytest
import taproute
from scipy.special import ndtr
from taproute.cli.printing import print_verdict
from taproute.diagnostics.findings import Finding, conclude
from taproute.diagnostics.fitted_times import implausible_times
from taproute.diagnostics.misfit import misfit_findings
from taproute.plugins import Block, Move

from tests.diagnostics.city import LINES, city_spec, draw_trips, with_fast_clock, write_city
from tests.support import town_model

QUICK = {"sampler": {"chains": 1, "warmup": 5, "draws": 8}}


@pytest.mark.parametrize(
    ("mixing", "serious", "outcome"),
    [
        ("converged", None, "usable"),
        ("converged", False, "usable with cautions"),
        ("converged", True, "not usable"),
        ("approximate", None, "usable with cautions"),
        ("neither", None, "not usable"),
    ],
)
def test_the_three_outcomes(mixing, serious, outcome):
    found = [] if serious is None else [Finding("any", "A fault.", serious).as_json()]
    summary = {
        "diagnostics": {key: key == mixing for key in ("converged", "approximate")}
        | {"verdict": ""},
        "data": {"warnings": []},
        "warnings": [finding["text"] for finding in found],
        "findings": found,
    }
    conclude(summary)
    assert summary["outcome"] == outcome
    assert summary["diagnostics"]["verdict"].strip().lower().startswith(outcome)


def test_a_fault_in_the_inputs_reaches_every_place_that_a_user_looks(tmp_path, capsys):
    in_minutes = {line: (stops, seconds / 60) for line, (stops, seconds) in LINES.items()}
    spec = city_spec(write_city(tmp_path, in_minutes), draw_trips(1000), ("07:00", "10:00"))
    run = taproute.fit(spec | QUICK, progress=False)
    assert run.outcome == "not usable"
    assert "Not usable. The run times of Red, Blue and Green" in run.verdict
    assert "Mend that first" in run.verdict
    by_check = {finding["check"]: finding["text"] for finding in run.summary["findings"]}
    assert {"times_in_minutes", "empty_hours"} <= set(by_check)

    print_verdict(run.summary)
    printed = " ".join(capsys.readouterr().out.split())
    page = html.unescape((run.folder / "report.html").read_text("utf-8"))
    first_box = page.split('<section id="trust"')[1].split("</section>")[0]
    assert "No. It is not usable." in first_box
    for text in by_check.values():
        assert run.summary["warnings"].count(text) == 1
        assert printed.count(f"Warning: {text}") == 1
        assert text in first_box
    taproute.flows(run)
    assert "The run is not usable" in capsys.readouterr().err


def test_costs_are_settled_by_data_only_in_intervals_with_trips(tmp_path):
    trips = with_fast_clock(draw_trips(), "Birch", 300)
    spec = city_spec(write_city(tmp_path), trips, ("07:00", "10:00"), clock_offsets={"Birch": 300})
    run = taproute.fit(spec | QUICK, progress=False)
    settled = run.table("costs").filter(settled_by="data")
    assert set(settled["interval"]) == {"07:00", "07:30", "08:00", "08:30"}
    # The run keeps its trips as corrected, so they must not be corrected again.
    for spec_again in (run.folder / "spec.toml", spec):
        assert [f["check"] for f in taproute.check(spec_again)["findings"]] == ["empty_hours"]
    assert [finding["check"] for finding in run.summary["findings"]] == ["empty_hours"]


def test_a_fit_stops_once_its_chains_have_settled_apart(town_day, monkeypatch):
    class TwoModes(Block):
        """Draws independently from the prior, about a level that the chain never leaves."""

        name = "two_modes"

        def __init__(self, model, level):
            self.model, self.level, self.owns = model, level, model.variables

        def step(self, state, rng, warmup):
            values = self.model.draw_prior(rng)
            values["log_sigma"][0] += self.level
            return Move(values)

    levels = iter([0, 0, 0.5])  # The first blocks are built only to be checked.
    monkeypatch.setattr(
        "taproute.builtins.samplers.Hmc.build",
        lambda _, posterior: [TwoModes(posterior.model, next(levels))],
    )
    spec = taproute.Spec(extends=town_day, likings=False, sampler={"draws": "auto", "warmup": 0})
    run = taproute.fit(spec, progress=False)
    assert run.summary["sampler"]["draws"] == 200
    assert run.summary["diagnostics"]["different_modes"] == ["the spread (sigma) of access times"]
    assert "more draws will not help" in run.verdict


@pytest.mark.parametrize(("element", "seconds"), [("access", 2), ("transfer", 1500), ("ride", 900)])
def test_an_implausible_fitted_time_is_named(element, seconds):
    model = town_model(extends="links")
    means = model.prior_centres().T.copy()
    trips = np.array([10.0, 10, 0])
    means[:, 2] = 1  # No trip is in this interval.
    assert implausible_times(model, pl.DataFrame({"mean": means.ravel()}), trips) == []
    cost = model.costs["element"].to_list().index(element)
    means[cost] = seconds
    (finding,) = implausible_times(model, pl.DataFrame({"mean": means.ravel()}), trips)
    assert f"({seconds} s" in finding.text
    assert finding.stations == [model.costs["from_station"][cost]]


def checked_trips(shift, scale):
    """Trips whose normal scores are changed by these expressions."""
    rng = np.random.default_rng(0)
    count = 20_000
    trips = pl.DataFrame(
        {
            "origin": rng.integers(40, size=count).astype(str),
            "destination": rng.integers(40, size=count).astype(str),
            "start": rng.choice([f"{hour}:00" for hour in range(10, 22)], count),
            "line": rng.choice(list("ABCDEFGH"), count),
            "z": rng.standard_normal(count),
        }
    )
    trips = trips.with_columns(z=shift + scale * pl.col("z")).with_columns(
        end=pl.col("start") + "+",
        line=pl.concat_list("line"),
        predicted=0,
        observed=100 * pl.col("z"),
    )
    return trips.with_columns(pit=ndtr(trips["z"].to_numpy()))


def test_misfit_is_found_by_station_and_by_line_and_period():
    assert misfit_findings(checked_trips(0, 1)) == []
    (finding,) = misfit_findings(checked_trips(0, 1 + (pl.col("destination") == "7")))
    assert (finding.stations, finding.lines) == (["7"], [])
    is_late = (pl.col("line") == "C") & (pl.col("start") == "18:00")
    (finding,) = misfit_findings(checked_trips(1.0 * is_late, 1))
    assert (finding.lines, finding.times[0]) == (["C"], "18:00")
    assert "slower than predicted" in finding.text
