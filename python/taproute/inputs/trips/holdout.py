"""Which trips are left out of a fit."""

import numpy as np
import polars as pl

from taproute.arrays import Bools, starts_of
from taproute.errors import suggest
from taproute.inputs.trips.trips import Trips
from taproute.network.paths.path_set import PathSet
from taproute.spec.spec import Spec, spec_error


def hold_out(spec: Spec, trips: Trips, paths: PathSet) -> Bools:
    """Whether each trip is held out: by its day, or at random, as the spec says."""
    if not (spec.holdout.days or spec.holdout.fraction):
        return np.zeros(len(trips), dtype=bool)
    held = _hold_out_days(spec, trips) if spec.holdout.days else _sample_trips(spec, trips, paths)
    if held.all():
        raise spec_error(spec, "holdout", "it leaves no trip to fit. Hold out less.")
    if not held.any():
        raise spec_error(
            spec,
            "holdout.fraction",
            f"{spec.holdout.fraction} holds out no trip, as too few have a choice of path. "
            "Raise it, or use holdout.days.",
        )
    return held


def _hold_out_days(spec: Spec, trips: Trips) -> Bools:
    if trips.day is None or trips.day.is_null().all():
        problem = "the trips have no dates. Name the column of days in data.columns.day."
        raise spec_error(spec, "holdout.days", problem)
    days = trips.day.cast(pl.String)
    present = days.drop_nulls().unique().to_list()
    for day in spec.holdout.days:
        if day not in present:
            raise spec_error(
                spec, "holdout.days", f"no trip is on {day!r}. {suggest(day, present)}"
            )
    return days.is_in(spec.holdout.days).fill_null(False).to_numpy()


def _sample_trips(spec: Spec, trips: Trips, paths: PathSet) -> Bools:
    """Picks the same fraction of the trips of every pair that has a choice of path.

    A pair with n trips gives floor(n * fraction + u) of them, with u uniform on [0, 1). That is
    n * fraction on average, so small pairs are held out too.
    """
    rng = np.random.default_rng(spec.holdout.seed)
    pair = paths.pair(trips.origin, trips.destination)
    pair_trips = np.bincount(pair, minlength=len(paths.pair_counts))
    quota = np.floor(pair_trips * spec.holdout.fraction + rng.random(len(pair_trips)))
    # By pair, and at random within each.
    order = np.lexsort((rng.random(len(pair)), pair))
    rank_in_pair = np.empty_like(order)
    rank_in_pair[order] = np.arange(len(order)) - starts_of(pair_trips)[pair[order]]
    return (rank_in_pair < quota[pair]) & (paths.pair_counts[pair] > 1)
