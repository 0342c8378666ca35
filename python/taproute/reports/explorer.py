"""The report's figures for each pair of stations."""

from collections.abc import Callable
from operator import call
from typing import Any

import numpy as np
import polars as pl

from taproute.arrays import Ints, group_of_item, ranges, run_starts, sum_by
from taproute.backends import select_backend
from taproute.concurrency import map_in_order
from taproute.inputs.trips.trips import Trips
from taproute.model.costs.table import FIRST_ATTRIBUTE, MEAN, VARIANCE
from taproute.model.draw import Draw
from taproute.model.likelihood.build import build_likelihood
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.model import Model
from taproute.network.paths.table import path_labels
from taproute.reports.overview import BAND, rounded, whole
from taproute.run.folder import Run
from taproute.run.statistics import summarise

_MOST_PAIRS = 40_000
_MOST_BAND_VALUES = 150_000
"""Paths times intervals. Only the busiest pairs get shares over the day."""
_DRAWS_FOR_TIMES = 5


def _split(values: list[Any], starts: Ints) -> list[list[Any]]:
    return [
        values[first:last]
        for first, last in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True)
    ]


def explorer_figures(run: Run, likelihood: Likelihood, draws: list[Draw]) -> dict[str, Any]:
    """Lists by pair, busiest first; and by path, for the paths of those pairs in turn."""
    model, cells, paths = likelihood.model, likelihood.cells, likelihood.model.paths
    first = cells.row_path[cells.cell_rows[:-1]]
    cell_pair = paths.pair(paths.origin[first], paths.destination[first])
    trips = sum_by(cell_pair, cells.cell_trips)
    pairs = np.argsort(-trips, kind="stable")[: min(np.count_nonzero(trips), _MOST_PAIRS)]
    own = ranges(paths.pair_starts[pairs], paths.pair_counts[pairs])
    used, legs = np.unique(paths.path_legs, return_inverse=True)
    step = max(model.spec.travel_time.rounding_step, 30)
    keys = ["origin", "destination"]
    labels = path_labels(paths)[own]
    flows = run.table("path_shares").group_by(*keys, "path").agg(pl.sum("flow_mean"))
    assigned = labels.join(flows, on=[*keys, "path"], how="left", maintain_order="left")[
        "flow_mean"
    ]
    judged = path_labels(paths)[paths.pair_starts[pairs]].join(
        run.table("pairs"), on=keys, how="left", maintain_order="left"
    )
    by_path = _split(legs.tolist(), paths.path_starts)
    slow: list[Callable[[], dict[str, Any]]] = [
        lambda: {"shares": _shares_over_the_day(model, draws, pairs)},
        lambda: {"times": _histograms(likelihood, cell_pair, pairs, step)},
        lambda: _path_times(likelihood, draws[:: -(-len(draws) // _DRAWS_FOR_TIMES)], own),
    ]
    shares, times, path_times = map_in_order(call, slow, likelihood.backend.threads)
    return {
        "pairs": pairs.tolist(),
        "pairs_left_out": int(np.count_nonzero(trips)) - len(pairs),
        "trips": whole(trips[pairs]),
        "separable": whole(judged["separable"].fill_null(False)),
        "path_counts": paths.pair_counts[pairs].tolist(),
        "legs": [(paths.legs[leg].line, paths.legs[leg].stops) for leg in used],
        "routes": [by_path[path] for path in own],
        "per_mille": whole(
            1000 * assigned.to_numpy() / trips[pairs].repeat(paths.pair_counts[pairs])
        ),
        "bin_seconds": step,
        **times,
        **shares,
        **path_times,
    }


def _path_times(likelihood: Likelihood, draws: list[Draw], own: Ints) -> dict[str, Any]:
    """Each path's mean and sd over its trips of the whole day, and the law."""
    cells, moments, laws = likelihood.cells, np.zeros((3, len(likelihood.model.paths))), []
    for draw in draws:
        table = draw.table(likelihood.model)
        sums = likelihood.path_sums(table.values[..., :FIRST_ATTRIBUTE])
        weight = (
            np.exp(likelihood.log_shares(table, draw.coefficients)[0]) + 1e-9
        ) * cells.cell_trips[cells.row_cell]
        powers = 1, sums[:, MEAN], sums[:, MEAN] ** 2 + sums[:, VARIANCE]
        moments += [sum_by(cells.row_path, weight * power, moments.shape[1]) for power in powers]
        laws.append(table.law)
    mean, square = moments[1:, own] / moments[0, own]
    return {
        "mean": whole(mean),
        "sd": whole(np.sqrt(np.maximum(square - mean**2, 1))),
        "law": np.mean(laws, axis=0).tolist(),
    }


def _histograms(
    likelihood: Likelihood, cell_pair: Ints, pairs: Ints, step: float
) -> list[list[int]]:
    """For each pair: a bin, its count, the next bin, and so on."""
    times = likelihood.times
    rank = np.full(cell_pair.max() + 1, len(pairs))
    rank[pairs] = np.arange(len(pairs))
    terms = {
        "rank": rank[cell_pair][group_of_item(times.cell_times)],
        "bin": np.floor(times.seconds / step + 0.5),
        "trips": times.counts,
    }
    counts = (
        pl.DataFrame(terms)
        .cast(pl.Int32)
        .filter(pl.col("rank") < len(pairs))
        .group_by("rank", "bin")
        .sum()
        .sort("rank", "bin")
    )
    return _split(
        counts.drop("rank").to_numpy(order="c").ravel().tolist(),
        2 * run_starts(counts["rank"].to_numpy()),
    )


def _shares_over_the_day(model: Model, draws: list[Draw], pairs: Ints) -> dict[str, Any]:
    """By pair: [band, path, interval] in per cent, for the first passenger group."""
    paths, time, groups = model.paths, model.spec.time, model.factorisation.groups
    pairs = pairs[paths.pair_counts[pairs] > 1]
    pairs = np.sort(
        pairs[np.cumsum(paths.pair_counts[pairs]) * len(time.labels) <= _MOST_BAND_VALUES]
    )
    if not len(pairs):
        return {}
    origin, destination = np.divmod(np.tile(pairs, len(time.labels)), len(paths.network.stations))
    starts = 60.0 * np.repeat(time.start_minutes, len(pairs))
    group = pl.repeat(groups[0], len(starts), eager=True) if groups else None
    likelihood = build_likelihood(
        model,
        Trips(origin, destination, starts, 0 * starts, group=group),
        select_backend(model.spec.sampler.backend, single=True),
    )
    shares = [
        np.exp(likelihood.log_shares(draw.table(model), draw.coefficients)[0], dtype=np.float32)
        for draw in draws
    ]
    summary = summarise(np.array([shares]))
    bands = np.array([100 * summary[key].reshape(len(time.labels), -1).T for key in BAND])
    by_pair = np.split(rounded(bands), np.cumsum(paths.pair_counts[pairs])[:-1], axis=1)
    return {str(pair): own.tolist() for pair, own in zip(pairs, by_pair, strict=True)}
