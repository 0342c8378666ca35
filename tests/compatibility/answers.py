"""What a run says, through the public API alone, in a form that JSON can hold.

The release that writes a stored run records these answers, and later code must repeat them.
"""

import polars as pl
import taproute

from tests.compatibility.entries import child

RUN = "run"
ANSWERS = "answers.json"
_TRIPS_ASSIGNED = 20
_CHANGE = {
    "close_link": {"from_station": "E", "to_station": "D"},
    "slow_line": {"line": "North", "factor": 1.2},
}


def read_tables(run, scratch):
    for file in sorted((run.folder / "tables").iterdir()):
        yield from _columns(file.stem, run.table(file.stem))


def read_posterior(run, scratch):
    """Yields the labels of every axis, and each variable's mean and last draw."""
    for name, labels in run.posterior.coords.items():
        yield child("labels", name), labels.values.tolist()
    for name, draws in run.posterior.items():
        yield child(name, "axes"), list(draws.dims)
        yield child(name, "mean"), draws.mean(["chain", "draw"]).values.ravel().tolist()
        yield child(name, "last draw"), draws.isel(chain=-1, draw=-1).values.ravel().tolist()


def read_verdict(run, scratch):
    yield "converged", [run.converged]
    yield "verdict", [run.verdict]


def ask_flows(run, scratch):
    yield from _columns("by interval", taproute.flows(run))
    yield from _columns("all day", taproute.flows(run, period="all"))


def ask_redrawn_flows(run, scratch):
    """Yields flows for which each trip's path is drawn again."""
    yield from _columns("line", taproute.flows(run, "line", period="all"))
    yield from _columns("interchange", taproute.flows(run, "interchange", clock="passing"))


def ask_shares(run, scratch):
    yield from _columns("A to D", taproute.shares(run, "A", "D"))


def ask_assign(run, scratch):
    trips = pl.read_parquet(run.folder / "trips.parquet").head(_TRIPS_ASSIGNED)
    yield from _values("ledger", taproute.assign(run, trips, scratch / "routes.parquet"))
    yield from _columns("routes", pl.read_parquet(scratch / "routes.parquet"))


def ask_evaluate(run, scratch):
    yield from _values("scores", taproute.evaluate(run))


def ask_scenario(run, scratch):
    scenario = taproute.scenario(run, _CHANGE, period="all")
    for name in ("link_flows", "journey_times", "stranded"):
        yield from _columns(name, getattr(scenario, name))


# Each takes a run and an empty folder, and yields names, each with a list of values.
QUESTIONS = {
    "tables": read_tables,
    "posterior": read_posterior,
    "verdict": read_verdict,
    "flows": ask_flows,
    "redrawn flows": ask_redrawn_flows,
    "shares": ask_shares,
    "assign": ask_assign,
    "evaluate": ask_evaluate,
    "scenario": ask_scenario,
}


def ask(question, run, scratch):
    answers = QUESTIONS[question](run, scratch)
    return {child(question, name): values for name, values in answers}


def _columns(name, table):
    for column in table:
        yield child(name, column.name), column.to_list()


def _values(name, value):
    """Yields every value in a nested dictionary, as a list."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _values(child(name, key), inner)
    elif isinstance(value, list):
        yield name, value
    else:
        yield name, [value]
