"""`compare`: how well several runs predict the same travel times."""

import os
from collections.abc import Sequence
from typing import Any

import polars as pl

from taproute.diagnostics.scores import SCORING_DRAWS, overall, paired_differences, score_trips
from taproute.errors import InputError
from taproute.run.folder import Run
from taproute.run.reopening import (
    RunLike,
    as_run,
    reopen_model,
    trips_to_score,
)
from taproute.run.stored_draws import stored_draws


def compare(runs: Sequence[RunLike], trips: Any = None) -> pl.DataFrame:
    """A row of scores for each run, with its paired difference from the first run."""
    if isinstance(runs, str | os.PathLike | Run) or len(runs) < 2:
        raise InputError("compare needs two runs or more. To score one, use evaluate.")
    folders, rows = [as_run(run).folder for run in runs], []
    names_differ = len({folder.name for folder in folders}) == len(folders)
    first: tuple[pl.DataFrame, pl.DataFrame] | None = None
    for folder in folders:
        run = Run(folder)
        model = reopen_model(run)
        scored, _, origin = trips_to_score(run, model, trips)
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
