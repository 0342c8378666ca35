"""`evaluate`: how well a run predicts travel times."""

import os
from contextlib import nullcontext
from typing import Any

from taproute.diagnostics.scores import SCORING_DRAWS, overall_scores, score_trips
from taproute.run.reopening import RunLike, as_run, reopen_model, trips_to_score
from taproute.run.stored_draws import stored_draws
from taproute.tables.writing import new_file, write_table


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
    run = as_run(run)
    with new_file(out, overwrite) if out else nullcontext() as draft:
        model = reopen_model(run)
        scored, ledger, kind = trips_to_score(run, model, trips)
        scores = score_trips(model, stored_draws(run, SCORING_DRAWS), scored, intervals=bool(out))
        if draft:
            write_table(scores.hstack(scored.table(model.paths.network)), draft, decimals=4)
    return overall_scores(scores) | {
        "scored": kind,
        "rows": ledger.rows,
        "rejected": ledger.rejected,
    }
