"""The page itself. Users' text reaches it only escaped, or as data that scripts set as text."""

import base64
import gzip
import json
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import polars as pl

from taproute.diagnostics.convergence import JUDGED
from taproute.diagnostics.predictive_checks import (
    predictive_checks,
    sample_trips,
    sample_trips_from_cells,
)
from taproute.inputs.trips.ledger import REMEDIES
from taproute.model.likelihood.protocol import Likelihood
from taproute.reports.explorer import explorer_figures
from taproute.reports.overview import (
    busiest_places,
    coefficient_figures,
    cost_figures,
    network_figures,
    whole_numbers,
)
from taproute.run.folder import Run
from taproute.run.outcome import all_warnings
from taproute.run.reopening import trips_to_check
from taproute.run.stored_draws import stored_draws

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = (
    "drawing.js",
    "map.js",
    "flows.js",
    "explorer.js",
    "parameters.js",
    "checks.js",
    "start.js",
)
_DRAWS = 40


def report_page(run: Run, likelihood: Likelihood) -> bytes:
    """The whole report as HTML. `likelihood` must be that of the run's fitted trips."""
    model = likelihood.model
    held_out = None
    if run.summary["data"]["held_out"]:
        held_out, _ = trips_to_check(run, model).read()
    draws = stored_draws(run, _DRAWS)
    checked_trips = sample_trips(held_out) if held_out else sample_trips_from_cells(likelihood)
    checks = predictive_checks(model, draws[::2], checked_trips)
    figures = network_figures(run, model) | {
        "costs": cost_figures(run, model),
        "coefficients": coefficient_figures(run, model),
        "explorer": explorer_figures(run, likelihood, draws),
        "checks": _check_figures(checks),
    }
    page = _template().render(
        summary=run.summary,
        outcome=run.outcome,
        warnings=all_warnings(run.summary),
        time=model.spec.time,
        groups=model.factorisation.groups,
        judged=JUDGED,
        remedies=REMEDIES,
        busiest=busiest_places(run, model),
        sigma=run.table("sigma").to_dicts(),
        checks=_check_totals(checks, bool(held_out)),
        figures=_pack(figures),
        style=(_ASSETS / "report.css").read_text("utf-8"),
        script="\n".join((_ASSETS / name).read_text("utf-8") for name in _SCRIPTS),
    )
    return page.encode()


def _check_figures(checks: pl.DataFrame) -> dict[str, Any]:
    """What the charts of the predictive checks draw: each trip's times, and the PIT by tenth."""
    figures = {name: whole_numbers(checks[name]) for name in ("observed", "predicted", "interval")}
    pit_counts, _ = np.histogram(checks["pit"].to_numpy(), 10, (0, 1))
    return figures | {"pit": pit_counts.tolist()}


def _check_totals(checks: pl.DataFrame, held_out: bool) -> dict[str, Any]:
    """What the text says of the predictive checks."""
    from_median = np.abs(checks["pit"].to_numpy() - 0.5)
    return {
        "trips": len(checks),
        "held_out": held_out,
        "mae": (checks["observed"] - checks["predicted"]).abs().mean(),
        "coverage": {level: np.mean(from_median <= level / 200) for level in (50, 80, 95)},
    }


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"count": "{:,.0f}".format, "percent": "{:.1%}".format}
    return environment.get_template("report.html")


def _pack(figures: dict[str, Any]) -> str:
    """The figures as gzipped JSON in base64, which start.js unpacks."""
    text = json.dumps(figures, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()
