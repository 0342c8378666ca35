"""What the trips can and cannot settle: for each cost, and for each pair of stations.

The three rules and their thresholds are this project's.

A cost is *settled by the data* if its interval has trips, and they at least halve its variance:

    posterior variance <= prior variance / 2

That is a posterior contraction, 1 - posterior variance / prior variance, of at least a half. The
shared pattern is left out of the prior here: learning it says little about any one cost.

A pair is *separable* if one travel time y removes at least a tenth of the doubt about the path z.
With its K paths taken as equally likely, and H the entropy,

    separation = 1 - H(z | y) / log K

which is the mutual information of z and y, as a share of the most that it could be.

A pair is a *misfit* if at least half of its trips, and at least five, took a time that is far from
every path's. The likelihood's `pair_checks` counts those trips, and works out the separation.
"""

import numpy as np
import polars as pl

from taproute.arrays import Floats, State
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.model import Model

_SETTLED_VARIANCE_RATIO = 0.5
_LEAST_SEPARATION = 0.1
_MISFIT_SHARE = 0.5
_FEWEST_FAR_TRIPS = 5


def with_settled_by(
    costs: pl.DataFrame, model: Model, state: State, interval_trips: Floats
) -> pl.DataFrame:
    """Adds `prior_sd` and `settled_by` to the table of costs, with the prior as at one draw."""
    prior_variance = model.prior_variances(state)
    is_settled = pl.col("sd") ** 2 <= _SETTLED_VARIANCE_RATIO * pl.col("prior_sd") ** 2
    is_settled &= pl.lit(pl.Series(np.tile(interval_trips > 0, len(model.costs))))
    costs = costs.with_columns(prior_sd=np.sqrt(prior_variance).T.ravel())
    return costs.with_columns(
        settled_by=pl.when(is_settled).then(pl.lit("data")).otherwise(pl.lit("prior"))
    )


def pairs_table(likelihood: Likelihood, state: State) -> pl.DataFrame:
    """A row for each pair with trips, judged at one posterior draw."""
    paths = likelihood.model.paths
    stations = pl.Series(paths.network.stations)
    checks = likelihood.pair_checks(state)
    origin = paths.origin[checks.first_path]
    destination = paths.destination[checks.first_path]
    pairs = pl.DataFrame(
        {
            "origin": stations.gather(origin),
            "destination": stations.gather(destination),
            "paths": paths.pair_counts[paths.pair(origin, destination)],
            "trips": checks.trips.astype(np.int64),
            "separation": pl.Series(checks.separation).fill_nan(None),
            "far_trips": checks.far_trips.astype(np.int64),
        }
    )
    far_trips = pl.col("far_trips")
    return pairs.with_columns(
        separable=pl.col("separation") >= _LEAST_SEPARATION,
        misfit=(far_trips >= _FEWEST_FAR_TRIPS) & (far_trips >= _MISFIT_SHARE * pl.col("trips")),
    )


def summarise_identifiability(costs: pl.DataFrame, pairs: pl.DataFrame) -> dict[str, object]:
    """The `identifiability` of a run's summary, from the two tables above."""
    is_settled = pl.col("settled_by") == "data"
    share_settled = costs.group_by("component", maintain_order=True).agg(is_settled.mean())
    with_choice = pairs.filter(pl.col("paths") > 1)
    return {
        "share_of_costs_settled_by_data": dict(share_settled.rows()),
        "pairs_with_a_choice": len(with_choice),
        "pairs_separable": int(with_choice["separable"].sum()),
        "trips_with_a_choice": int(with_choice["trips"].sum()),
        "trips_separable": int(with_choice.filter("separable")["trips"].sum()),
        "pairs_that_fit_no_path": int(pairs["misfit"].sum()),
    }
