"""What the trips can and cannot settle: for each cost, and for each pair of stations."""

import numpy as np
import polars as pl
from scipy.special import xlogy

from taproute.arrays import Floats, State, alike_groups, group_of_item, sum_by
from taproute.model.likelihood.mixture.information import Information, Quadrature
from taproute.model.model import Model
from taproute.model.posterior import Likelihood
from taproute.model.travel_time.law_parts import EXTRA

_SETTLED_SHARE = 0.5
_SEPARABLE_SHARE = 0.1
_FAR_SDS, _MISFIT_SHARE, _FEWEST_MISFITS = 3, 0.5, 5
_ROWS_AT_ONCE = 6000


def with_settled_by(costs: pl.DataFrame, model: Model, state: State) -> pl.DataFrame:
    """A cost is settled by the data if they at least halve the variance of its own prior.

    The shared pattern is left out of that prior: learning it says little about any one cost.
    """
    prior_sd = np.sqrt(
        model.field.stretched_prior(state).variances()[:, : len(model.costs)]
    ).T.ravel()
    by_data = pl.col("sd") ** 2 <= _SETTLED_SHARE * pl.col("prior_sd") ** 2
    return costs.with_columns(prior_sd=prior_sd).with_columns(
        settled_by=pl.when(by_data).then(pl.lit("data")).otherwise(pl.lit("prior"))
    )


def pairs_table(likelihood: Likelihood, state: State) -> pl.DataFrame:
    """A row for each pair with trips, judged at one posterior draw."""
    information, paths = Information(likelihood, state), likelihood.model.paths
    pooled = information.pooled(range(len(information.interval_trips)), information.row_trips)
    firsts = pooled.paths[pooled.pair_starts[:-1]]
    separation = np.full(len(firsts), np.nan)
    for pairs, own in alike_groups(pooled.pair_starts, _ROWS_AT_ONCE):
        if own.shape[1] > 1:
            separation[pairs] = _separation(
                information.table.law, pooled.mean[own], pooled.variance[own]
            )

    layout, stations = likelihood.layout, pl.Series(paths.network.stations)
    cell_pair = np.searchsorted(firsts, layout.row_path[layout.cell_rows[:-1]])
    return pl.DataFrame(
        {
            "origin": stations.gather(paths.origin[firsts]),
            "destination": stations.gather(paths.destination[firsts]),
            "paths": np.diff(pooled.pair_starts),
            "trips": sum_by(cell_pair, layout.cell_trips).astype(np.int64),
            "separation": pl.Series(separation).fill_nan(None),
            "far_trips": sum_by(cell_pair, _far_trips(information)).astype(np.int64),
        }
    ).with_columns(
        separable=pl.col("separation") >= _SEPARABLE_SHARE,
        misfit=(pl.col("far_trips") >= _FEWEST_MISFITS)
        & (pl.col("far_trips") >= _MISFIT_SHARE * pl.col("trips")),
    )


def _separation(law: Floats, mean: Floats, variance: Floats) -> Floats:
    """The share of the doubt among equally likely paths that one travel time removes."""
    even = np.full_like(mean, 1 / mean.shape[1])
    nodes = Quadrature.over(law, mean, variance, np.log(even), even)
    posterior = nodes.responsibility.sum(axis=-1)
    entropy = -(xlogy(posterior, posterior).sum(axis=-1) * nodes.weights).sum(axis=-1)
    return np.clip(1 - entropy / np.log(mean.shape[1]), 0, 1)


def _far_trips(information: Information) -> Floats:
    """For each cell, the trips whose times are far from every path's."""
    layout, rows = information.layout, information.rows
    sd = np.sqrt(rows.variance + information.table.law[:, EXTRA].min())
    cell = group_of_item(layout.cell_terms)
    counts, far = np.diff(layout.cell_rows), np.arange(len(cell))
    for path in range(counts.max()):
        row = (layout.cell_rows[:-1] + np.minimum(path, counts - 1))[cell[far]]
        far = far[np.abs(layout.seconds[far] - rows.mean[row]) > _FAR_SDS * sd[row]]
    return sum_by(cell[far], layout.weights[far], len(layout.cell_origin))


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
