"""`compare`: how well several runs predict the same travel times."""

import os
from collections.abc import Sequence
from typing import Any

import polars as pl

from taproute.answers.run_scores import score_runs
from taproute.errors import InputError
from taproute.run.folder import Run
from taproute.run.reopening import RunLike, as_run


def compare(runs: Sequence[RunLike], trips: Any = None) -> pl.DataFrame:
    """A row of scores for each run, with its paired difference from the first run."""
    if isinstance(runs, str | os.PathLike | Run) or len(runs) < 2:
        raise InputError("compare needs two runs or more. To score one, use evaluate.")
    return score_runs([as_run(run).folder for run in runs], trips)
