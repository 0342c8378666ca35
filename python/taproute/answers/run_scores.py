"""Several runs, scored on the same trips."""

from pathlib import Path
from typing import Any

import polars as pl

from taproute.diagnostics.scores import (
    SCORING_DRAWS,
    overall_scores,
    paired_differences,
    score_trips,
)
from taproute.errors import InputError
from taproute.run.folder import Run
from taproute.run.reopening import reopen_model, trips_to_score
from taproute.run.stored_draws import stored_draws


def score_runs(folders: list[Path], trips: Any) -> pl.DataFrame:
    """A row of scores for each run, with its paired differences from the first.

    Without `trips`, each run is scored on its held-out or fitted trips, which must be the same.
    """
    names_differ = len({folder.name for folder in folders}) == len(folders)
    first_trips: pl.DataFrame | None = None
    first_scores: pl.DataFrame | None = None
    rows = []
    for folder in folders:
        run = Run(folder)
        model = reopen_model(run)
        scored, _, kind = trips_to_score(run, model, trips)
        trip_table = scored.table(model.paths.network)
        if first_trips is None:
            first_trips = trip_table
        elif not trip_table.equals(first_trips):
            raise InputError(
                f"{folder}: its {len(trip_table):,} {kind} trips are not the {len(first_trips):,} "
                f"that {folders[0]} is scored on. Fit both with the same trips, time, paths and "
                "holdout, or pass --trips with a file that both can score in full."
            )
        scores = score_trips(model, stored_draws(run, SCORING_DRAWS), scored, intervals=False)
        if first_scores is None:
            first_scores = scores
        name = folder.name if names_differ else str(folder)
        labels = {"run": name, "converged": run.converged, "scored": kind}
        rows.append(labels | overall_scores(scores) | paired_differences(scores, first_scores))
    return pl.DataFrame(rows).drop("pit")
