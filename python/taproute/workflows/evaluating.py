"""`evaluate` and `compare`: how well runs predict travel times."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import polars as pl

from taproute.errors import InputError
from taproute.model.model import Model
from taproute.results.run import Run
from taproute.results.scores import SCORING_DRAWS, overall, paired_differences, score_trips
from taproute.results.stored_draws import stored_draws
from taproute.tables.encodings import stated_encoding
from taproute.tables.writing import new_file, write_table
from taproute.trips.ledger import Ledger
from taproute.trips.trips import Trips
from taproute.workflows.reopening import RunLike, as_run, model_of, reader_of, trips_to_check


def _trips_to_score(run: Run, model: Model, given: Any) -> tuple[Trips, Ledger, str]:
    if given is not None:
        with stated_encoding(model.spec.data.encoding):
            return *reader_of(run, model, given).read(), "given"
    kind = "held out" if run.summary["data"]["held_out"] else "fitted"
    return *trips_to_check(run, model).read(), kind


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
    with new_file(out, overwrite) if out else nullcontext() as draft:
        model = model_of(opened)
        scored, ledger, origin = _trips_to_score(opened, model, trips)
        scores = score_trips(
            model, stored_draws(opened, SCORING_DRAWS), scored, intervals=bool(out)
        )
        if draft:
            write_table(scores.hstack(scored.table(model.paths.network)), draft, decimals=4)
    return overall(scores) | {"scored": origin, "rows": ledger.rows, "rejected": ledger.rejected}


def compare(runs: Sequence[RunLike], trips: Any = None) -> pl.DataFrame:
    """A row of scores for each run, with its paired difference from the first run."""
    if isinstance(runs, str | os.PathLike | Run) or len(runs) < 2:
        raise InputError("compare needs two runs or more. To score one, use evaluate.")
    folders, rows = [as_run(run).folder for run in runs], []
    names_differ = len({folder.name for folder in folders}) == len(folders)
    first: tuple[pl.DataFrame, pl.DataFrame] | None = None
    for folder in folders:
        run = Run(folder)
        model = model_of(run)
        scored, _, origin = _trips_to_score(run, model, trips)
        table = scored.table(model.paths.network)
        if first and not table.equals(first[0]):
            raise InputError(
                f"{folder}: its {len(table):,} {origin} trips are not the {len(first[0]):,} that "
                f"{folders[0]} is scored on. Fit both with the same trips, time, paths and "
                "holdout, or pass --trips with a file that both can score in full."
            )
        scores = score_trips(model, stored_draws(run, SCORING_DRAWS), scored, intervals=False)
        first = first or (table, scores)
        name = folder.name if names_differ else str(folder)
        about = {"run": name, "converged": run.converged, "scored": origin}
        rows.append(about | overall(scores) | paired_differences(scores, first[1]))
    return pl.DataFrame(rows).drop("pit")
