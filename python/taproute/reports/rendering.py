"""The page itself. Users' text reaches it only escaped, or as data that scripts set as text."""

import base64
import gzip
import json
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from taproute.diagnostics.convergence import JUDGED
from taproute.diagnostics.predictive_checks import predictive_checks, sample_of, sample_of_cells
from taproute.inputs.trips.ledger import REMEDIES
from taproute.inputs.trips.trips import Trips
from taproute.model.likelihood.protocol import Likelihood
from taproute.reports.explorer import explorer_figures
from taproute.reports.overview import (
    busiest,
    coefficient_figures,
    cost_figures,
    network_figures,
    whole,
)
from taproute.run.folder import Run
from taproute.run.reopening import trips_to_check
from taproute.run.stored_draws import stored_draws

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("drawing.js", "map.js", "flows.js", "explorer.js", "parameters.js", "start.js")
_DRAWS = 40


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


def _packed(figures: dict[str, Any]) -> str:
    text = json.dumps(figures, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()


def render(run: Run, likelihood: Likelihood, held_out: Trips | None) -> bytes:
    """`likelihood` is for the fitted trips."""
    model, draws = likelihood.model, stored_draws(run, _DRAWS)
    checked = sample_of(held_out) if held_out else sample_of_cells(likelihood)
    checks = predictive_checks(model, draws[::2], checked)
    pit = checks["pit"].to_numpy()
    figures = network_figures(run, model) | {
        "costs": cost_figures(run, model),
        "coefficients": coefficient_figures(run, model),
        "explorer": explorer_figures(run, likelihood, draws),
        "checks": {name: whole(checks[name]) for name in ("observed", "predicted", "interval")}
        | {"pit": np.histogram(pit, 10, (0, 1))[0].tolist()},
    }
    page = _template().render(
        summary=run.summary,
        time=model.spec.time,
        groups=model.factorisation.groups,
        judged=JUDGED,
        remedies=REMEDIES,
        busiest=busiest(run, model),
        sigma=run.table("sigma").to_dicts(),
        checks={
            "trips": len(checks),
            "held_out": bool(held_out),
            "mae": (checks["observed"] - checks["predicted"]).abs().mean(),
            "coverage": {
                level: np.mean(np.abs(pit - 0.5) <= level / 200) for level in (50, 80, 95)
            },
        },
        figures=_packed(figures),
        style=(_ASSETS / "report.css").read_text("utf-8"),
        script="\n".join((_ASSETS / name).read_text("utf-8") for name in _SCRIPTS),
    )
    return page.encode()


def report_page(run: Run, likelihood: Likelihood) -> bytes:
    # The fitted trips are in `likelihood` already.
    has_held_out = run.summary["data"]["held_out"]
    return render(
        run, likelihood, trips_to_check(run, likelihood.model).read()[0] if has_held_out else None
    )
