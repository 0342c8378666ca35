"""`report`: a run as one HTML page."""

import os
from pathlib import Path

from taproute.model.choice.cells import gather_cells
from taproute.model.likelihood.mixture.likelihood import choices_for
from taproute.reports.rendering import page_of
from taproute.run.folder import REPORT
from taproute.run.reopening import RunLike, as_run, fitted_trips, model_of
from taproute.tables.writing import new_file


def report(
    run: RunLike, out: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> Path:
    """Writes the report again, as the run's own `report.html` unless `out` names another file."""
    model = model_of(opened := as_run(run))
    with new_file(path := Path(out or opened.folder / REPORT), overwrite or not out) as draft:
        choices = choices_for(model, gather_cells(model, fitted_trips(opened, model)))
        draft.write_bytes(page_of(opened, choices))
    return path
