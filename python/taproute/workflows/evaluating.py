"""`evaluate` and `compare`: how well runs predict travel times."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from taproute.errors import InputError
from taproute.model.model import Model
from taproute.results.run import Run
from taproute.results.scores import overall, paired_differences, score_trips
from taproute.spec.sections import Columns
from taproute.spec.spec import Spec
from taproute.tables import write_csv
from taproute.trips.ledger import Ledger
from taproute.trips.reading import Trips, read_trips
from taproute.workflows.inputs import HELD_OUT, TRIPS
from taproute.workflows.reopening import RunLike, as_run, model_of


def _trips_to_score(run: Run, model: Model, given: Any) -> tuple[Trips, Ledger, str]:
    columns = {}
    if given is not None:
        origin, source = "given", given
        columns = run.summary["data"]["columns"] | {"day": Columns().day}
    elif run.summary["data"]["held_out"]:
        origin, source = "held out", run.folder / HELD_OUT
    else:
        origin, source = "fitted", run.folder / TRIPS
    data = Spec(extends=run.folder / "spec.toml", data={"trips": source, "columns": columns}).data
    return *read_trips(data, model.spec.time, model.paths, plain_too=True), origin


def evaluate(
    run: RunLike,
    trips: Any = None,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Scores `trips` (a file or data frame), else the run's held-out trips, else its fitted ones.

    `out` names a CSV file for each trip's prediction.
    """
    opened = as_run(run)
    if out is not None and (Path(out).is_dir() or (Path(out).exists() and not overwrite)):
        raise InputError(f"{out}: exists. Name a new file, or pass --overwrite to replace a file.")
    model = model_of(opened)
    scored, ledger, origin = _trips_to_score(opened, model, trips)
    scores = score_trips(model, opened.posterior, scored, intervals=out is not None)
    if out is not None:
        write_csv(scores.hstack(scored.table(model.paths.network)), Path(out), decimals=4)
    return overall(scores) | {"scored": origin, "rows": ledger.rows, "rejected": ledger.rejected}


def compare(runs: Sequence[RunLike], trips: Any = None) -> pl.DataFrame:
    """A row of scores for each run, with its paired difference from the first run."""
    if isinstance(runs, str | os.PathLike | Run) or len(runs) < 2:
        raise InputError("compare needs two runs or more. To score one, use evaluate.")
    folders, rows = [as_run(run).folder for run in runs], []
    names_differ = len({folder.name for folder in folders}) == len(folders)
    first: tuple[pl.DataFrame, pl.DataFrame] | None = None
    for folder in folders:
        run = Run(folder)  # Afresh, so that only one run's draws are in memory at a time.
        model = model_of(run)
        scored, _, origin = _trips_to_score(run, model, trips)
        table = scored.table(model.paths.network)
        if first and not table.equals(first[0]):
            raise InputError(
                f"{folder}: its {len(table):,} {origin} trips are not the {len(first[0]):,} that "
                f"{folders[0]} is scored on. Fit both with the same trips, time, paths and "
                "holdout, or pass --trips with a file that both can score in full."
            )
        scores = score_trips(model, run.posterior, scored, intervals=False)
        first = first or (table, scores)
        name = folder.name if names_differ else str(folder)
        about = {"run": name, "converged": run.converged, "scored": origin}
        rows.append(about | overall(scores) | paired_differences(scores, first[1]))
    return pl.DataFrame(rows).drop("pit")
