"""`report`: a run as one HTML page."""

import os
from pathlib import Path

from taproute.model.likelihood.build import build_likelihood
from taproute.reports.rendering import report_page
from taproute.run.folder import REPORT
from taproute.run.reopening import RunLike, as_run, fitted_trips, reopen_model
from taproute.tables.writing import new_file


def report(
    run: RunLike, out: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> Path:
    """Writes the report again, as the run's own `report.html` unless `out` names another file."""
    model = reopen_model(opened := as_run(run))
    with new_file(path := Path(out or opened.folder / REPORT), overwrite or not out) as draft:
        likelihood = build_likelihood(model, fitted_trips(opened, model))
        draft.write_bytes(report_page(opened, likelihood))
    return path
