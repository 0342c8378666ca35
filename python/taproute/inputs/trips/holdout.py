"""Which trips are left out of a fit."""

import numpy as np
import polars as pl

from taproute.arrays import Bools, starts_of
from taproute.errors import suggest
from taproute.inputs.trips.trips import Trips
from taproute.network.paths.path_set import PathSet
from taproute.spec.spec import Spec, spec_error


def hold_out(spec: Spec, trips: Trips, paths: PathSet) -> Bools:
    if not (spec.holdout.days or spec.holdout.fraction):
        return np.zeros(len(trips), dtype=bool)
    held = _by_day(spec, trips) if spec.holdout.days else _stratified(spec, trips, paths)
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


def _by_day(spec: Spec, trips: Trips) -> Bools:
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


def _stratified(spec: Spec, trips: Trips, paths: PathSet) -> Bools:
    """Each pair's quota is rounded up or down at random, so small pairs are held out too."""
    rng, pair = (
        np.random.default_rng(spec.holdout.seed),
        paths.pair(trips.origin, trips.destination),
    )
    counts = np.bincount(pair, minlength=len(paths.pair_counts))
    quota = np.floor(counts * spec.holdout.fraction + rng.random(len(counts)))
    order = np.lexsort((rng.random(len(pair)), pair))
    place = np.empty_like(order)
    place[order] = np.arange(len(order)) - starts_of(counts)[pair[order]]
    return (place < quota[pair]) & (paths.pair_counts[pair] > 1)
