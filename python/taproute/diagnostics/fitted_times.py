"""Fitted costs that no railway has. They mean that the fit is making up for something else."""

import numpy as np
import polars as pl

from taproute.arrays import Floats
from taproute.diagnostics.findings import Finding, listed
from taproute.model.model import Model
from taproute.run.labels import in_words

_SHORTEST_SECONDS = {"access": 20, "transfer": 20, "egress": 10}
_LONGEST_SECONDS = 1200
_LARGEST_RIDE_RATIO = 2.0
_LEAST_RIDE_ERROR_SECONDS = 60
_NOT_RUNNING_SECONDS = 7000
"""A railway gives a boarding that has no train a longer wait than this."""


def implausible_times(model: Model, costs: pl.DataFrame, interval_trips: Floats) -> list[Finding]:
    """Judges each cost's average over the day's trips. `costs` is the run's table of them."""
    means = costs["mean"].to_numpy().reshape(len(model.costs), -1)
    weights = interval_trips * (means < _NOT_RUNNING_SECONDS)
    total_weight = weights.sum(axis=1)
    daily = np.divide(
        (weights * means).sum(axis=1),
        total_weight,
        np.full(len(means), np.nan),
        where=total_weight > 0,
    )
    table = model.costs.with_columns(seconds=pl.Series(daily).fill_nan(None))

    seconds, known = pl.col("seconds"), pl.col("known_seconds")
    is_track = pl.col("element").is_in(["ride", "walk"])
    shortest = pl.col("element").replace_strict(_SHORTEST_SECONDS, default=None)
    is_off_timetable = (seconds - known).abs() > _LEAST_RIDE_ERROR_SECONDS
    is_off_timetable &= (seconds / known).log().abs() > np.log(_LARGEST_RIDE_RATIO)
    # Negative costs have a warning of their own.
    is_too_short = seconds.is_between(0, shortest)
    is_too_long = ~is_track & (seconds > _LONGEST_SECONDS + known.fill_null(0))
    faults = table.filter((is_track & is_off_timetable) | is_too_short | is_too_long)
    if faults.is_empty():
        return []

    described = []
    for cost in faults.sort("seconds", maintain_order=True).to_dicts():
        against = f", against {cost['known_seconds']:.0f} s" if cost["known_seconds"] else ""
        described.append(f"{in_words('cost', cost)} ({cost['seconds']:.0f} s{against})")
    text = (
        f"Some fitted times are implausible: {listed(described)}. The fit is making up for "
        "something that the network lacks, so do not rely on routes through those places. Look "
        "for a missing line or walk, a wrong run time, or a gate clock that is off."
    )
    stations = faults.select(pl.coalesce("station", "from_station").unique(maintain_order=True))
    lines = faults["line"].drop_nulls().unique(maintain_order=True)
    return [
        Finding("implausible_time", text, False, stations.to_series().to_list(), lines.to_list())
    ]
