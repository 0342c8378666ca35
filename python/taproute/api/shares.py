"""`shares`: how one pair's passengers divide between its paths over the day."""

import numpy as np
import polars as pl

from taproute.answers.pair_shares import pair_shares
from taproute.answers.questions import find_station
from taproute.errors import InputError
from taproute.run.reopening import RunLike, as_run, reopen_model
from taproute.run.stored_draws import stored_draws


def shares(run: RunLike, origin: str, destination: str) -> pl.DataFrame:
    """The choice model's share for each of the pair's paths, in every interval."""
    run = as_run(run)
    model = reopen_model(run)
    paths = model.paths
    start = find_station(run, paths.network, origin)
    end = find_station(run, paths.network, destination)
    pair = paths.pair(np.array([start]), np.array([end]))
    if not paths.pair_counts[pair].any():
        raise InputError(
            f"{run.folder}: no path from {origin!r} to {destination!r}. Choose another pair."
        )
    return pair_shares(model, stored_draws(run), start, end)
