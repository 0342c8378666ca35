"""`report`: a run as one HTML page."""

import os
from pathlib import Path

from taproute.model.cells import gather_cells
from taproute.model.choices import Choices, choices_for
from taproute.page.rendering import render
from taproute.results.run import REPORT, Run
from taproute.tables.writing import new_file
from taproute.workflows.reopening import RunLike, as_run, fitted_trips, model_of, trips_to_check


def page_of(run: Run, choices: Choices) -> bytes:
    # The fitted trips are in `choices` already.
    has_held_out = run.summary["data"]["held_out"]
    return render(
        run, choices, trips_to_check(run, choices.model).read()[0] if has_held_out else None
    )


def report(
    run: RunLike, out: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> Path:
    """Writes the report again, as the run's own `report.html` unless `out` names another file."""
    model = model_of(opened := as_run(run))
    with new_file(path := Path(out or opened.folder / REPORT), overwrite or not out) as draft:
        choices = choices_for(model, gather_cells(model, fitted_trips(opened, model)))
        draft.write_bytes(page_of(opened, choices))
    return path
