"""What the trips can and cannot settle: for each cost, and for each pair of stations."""

import numpy as np
import polars as pl

from taproute.arrays import State
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.model import Model

_SETTLED_SHARE = 0.5
_SEPARABLE_SHARE = 0.1
_MISFIT_SHARE = 0.5
_FEWEST_MISFITS = 5


def with_settled_by(costs: pl.DataFrame, model: Model, state: State) -> pl.DataFrame:
    """A cost is settled by the data if they at least halve the variance of its own prior.

    The shared pattern is left out of that prior: learning it says little about any one cost.
    """
    prior_sd = np.sqrt(
        model.cost_field.stretched_prior(state).variances()[:, : len(model.costs)]
    ).T.ravel()
    by_data = pl.col("sd") ** 2 <= _SETTLED_SHARE * pl.col("prior_sd") ** 2
    return costs.with_columns(prior_sd=prior_sd).with_columns(
        settled_by=pl.when(by_data).then(pl.lit("data")).otherwise(pl.lit("prior"))
    )


def pairs_table(likelihood: Likelihood, state: State) -> pl.DataFrame:
    """A row for each pair with trips, judged at one posterior draw."""
    paths = likelihood.model.paths
    stations = pl.Series(paths.network.stations)
    checks = likelihood.pair_checks(state)
    origin = paths.origin[checks.first_path]
    destination = paths.destination[checks.first_path]
    return pl.DataFrame(
        {
            "origin": stations.gather(origin),
            "destination": stations.gather(destination),
            "paths": paths.pair_counts[paths.pair(origin, destination)],
            "trips": checks.trips.astype(np.int64),
            "separation": pl.Series(checks.separation).fill_nan(None),
            "far_trips": checks.far_trips.astype(np.int64),
        }
    ).with_columns(
        separable=pl.col("separation") >= _SEPARABLE_SHARE,
        misfit=(pl.col("far_trips") >= _FEWEST_MISFITS)
        & (pl.col("far_trips") >= _MISFIT_SHARE * pl.col("trips")),
    )


def summarise_identifiability(costs: pl.DataFrame, pairs: pl.DataFrame) -> dict[str, object]:
    by_data = costs.group_by("component", maintain_order=True).agg(
        (pl.col("settled_by") == "data").mean()
    )
    with_choice = pairs.filter(pl.col("paths") > 1)
    return {
        "share_of_costs_settled_by_data": dict(by_data.rows()),
        "pairs_with_a_choice": len(with_choice),
        "pairs_separable": int(with_choice["separable"].sum()),
        "trips_with_a_choice": int(with_choice["trips"].sum()),
        "trips_separable": int(with_choice.filter("separable")["trips"].sum()),
        "pairs_that_fit_no_path": int(pairs["misfit"].sum()),
    }
