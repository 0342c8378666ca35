"""The report's figures for each pair of stations."""

import math
from collections.abc import Callable
from itertools import pairwise
from operator import call
from typing import Any

import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints, group_of_item, ranges, run_starts, sum_by
from taproute.backends import select_backend
from taproute.concurrency import map_in_order
from taproute.inputs.trips.trips import Trips
from taproute.model.costs.table import FIRST_ATTRIBUTE, MEAN, VARIANCE
from taproute.model.draw import Draw
from taproute.model.likelihood.build import build_likelihood
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.model import Model
from taproute.network.paths.path_set import PathSet
from taproute.network.paths.table import path_labels
from taproute.reports.overview import BAND, rounded, whole_numbers
from taproute.run.folder import Run
from taproute.run.statistics import summarise

_MOST_PAIRS = 40_000
_MOST_BAND_VALUES = 150_000
"""Paths times intervals. Only the busiest pairs get shares over the day."""
_DRAWS_FOR_TIMES = 5
_NARROWEST_BIN_SECONDS = 30
_LEAST_SHARE = 1e-9
"""Added to every share, so that a path which nobody takes still has a mean time."""
_PAIR_COLUMNS = ["origin", "destination"]


def explorer_figures(run: Run, likelihood: Likelihood, draws: list[Draw]) -> dict[str, Any]:
    """What explorer.js draws.

    Some lists are by pair, busiest first. The others are by path, for those pairs' paths in turn.
    """
    model = likelihood.model
    cells = likelihood.cells
    paths = model.paths
    first_path = cells.row_path[cells.cell_rows[:-1]]
    cell_pair = paths.pair(paths.origin[first_path], paths.destination[first_path])
    pair_trips = sum_by(cell_pair, cells.cell_trips)
    pairs_with_trips = int(np.count_nonzero(pair_trips))
    pairs = np.argsort(-pair_trips, kind="stable")[: min(pairs_with_trips, _MOST_PAIRS)]
    path_counts = paths.pair_counts[pairs]
    shown_paths = ranges(paths.pair_starts[pairs], path_counts)
    per_mille = 1000 * _path_flows(run, paths, shown_paths) / pair_trips[pairs].repeat(path_counts)

    used_legs, leg_numbers = np.unique(paths.path_legs, return_inverse=True)
    path_legs = _split(leg_numbers.tolist(), paths.path_starts)

    bin_seconds = max(model.spec.travel_time.rounding_step, _NARROWEST_BIN_SECONDS)
    few_draws = draws[:: math.ceil(len(draws) / _DRAWS_FOR_TIMES)]
    slow_steps: list[Callable[[], Any]] = [
        lambda: _shares_over_the_day(model, draws, pairs),
        lambda: _histograms(likelihood, cell_pair, pairs, bin_seconds),
        lambda: _path_times(likelihood, few_draws, shown_paths),
    ]
    shares, histograms, path_times = map_in_order(call, slow_steps, likelihood.backend.threads)
    return {
        "pairs": pairs.tolist(),
        "pairs_left_out": pairs_with_trips - len(pairs),
        "trips": whole_numbers(pair_trips[pairs]),
        "separable": whole_numbers(_is_separable(run, paths, pairs)),
        "path_counts": path_counts.tolist(),
        "legs": [(paths.legs[leg].line, paths.legs[leg].stops) for leg in used_legs],
        "routes": [path_legs[path] for path in shown_paths],
        "per_mille": whole_numbers(per_mille),
        "bin_seconds": bin_seconds,
        "times": histograms,
        "shares": shares,
        **path_times,
    }


def _path_flows(run: Run, paths: PathSet, shown_paths: Ints) -> Floats:
    """The posterior mean number of trips on each of these paths, over the whole day."""
    keys = [*_PAIR_COLUMNS, "path"]
    flows = run.table("path_shares").group_by(keys).agg(pl.sum("flow_mean"))
    labels = path_labels(paths)[shown_paths]
    return labels.join(flows, on=keys, how="left", maintain_order="left")["flow_mean"].to_numpy()


def _is_separable(run: Run, paths: PathSet, pairs: Ints) -> pl.Series:
    """Whether travel times help to tell each pair's paths apart."""
    labels = path_labels(paths)[paths.pair_starts[pairs]]
    table = labels.join(run.table("pairs"), on=_PAIR_COLUMNS, how="left", maintain_order="left")
    return table["separable"].fill_null(False)


def _path_times(likelihood: Likelihood, draws: list[Draw], shown_paths: Ints) -> dict[str, Any]:
    """The mean and sd of each path's time over its trips of the whole day, and the mean law."""
    cells = likelihood.cells
    path_count = len(likelihood.model.paths)
    total_weight = np.zeros(path_count)
    total_seconds = np.zeros(path_count)
    total_square = np.zeros(path_count)
    laws = []
    for draw in draws:
        table = draw.table(likelihood.model)
        moments = likelihood.path_sums(table.values[..., :FIRST_ATTRIBUTE])
        row_mean = moments[:, MEAN]
        row_square = row_mean**2 + moments[:, VARIANCE]
        share = np.exp(likelihood.log_shares(table, draw.coefficients)[0])
        weight = (share + _LEAST_SHARE) * cells.cell_trips[cells.row_cell]
        total_weight += sum_by(cells.row_path, weight, path_count)
        total_seconds += sum_by(cells.row_path, weight * row_mean, path_count)
        total_square += sum_by(cells.row_path, weight * row_square, path_count)
        laws.append(table.law)
    mean = total_seconds[shown_paths] / total_weight[shown_paths]
    variance = total_square[shown_paths] / total_weight[shown_paths] - mean**2
    return {
        "mean": whole_numbers(mean),
        "sd": whole_numbers(np.sqrt(np.maximum(variance, 1))),
        "law": np.mean(laws, axis=0).tolist(),
    }


def _histograms(
    likelihood: Likelihood, cell_pair: Ints, pairs: Ints, bin_seconds: float
) -> list[list[int]]:
    """Each pair's travel times as a flat list: a bin, its count, the next bin, and so on."""
    times = likelihood.times
    pair_rank = np.full(cell_pair.max() + 1, len(pairs))
    pair_rank[pairs] = np.arange(len(pairs))
    distinct_times = {
        "rank": pair_rank[cell_pair][group_of_item(times.cell_times)],
        "bin": np.floor(times.seconds / bin_seconds + 0.5),
        "trips": times.counts,
    }
    counts = (
        pl.DataFrame(distinct_times)
        .cast(pl.Int32)
        .filter(pl.col("rank") < len(pairs))
        .group_by("rank", "bin")
        .sum()
        .sort("rank", "bin")
    )
    bins_and_counts = counts.drop("rank").to_numpy(order="c").ravel().tolist()
    return _split(bins_and_counts, 2 * run_starts(counts["rank"].to_numpy()))


def _shares_over_the_day(model: Model, draws: list[Draw], pairs: Ints) -> dict[str, Any]:
    """The [band, path, interval] shares in per cent, for the busiest pairs that have a choice."""
    path_counts = model.paths.pair_counts
    intervals = len(model.spec.time.labels)
    pairs = pairs[path_counts[pairs] > 1]
    has_room = np.cumsum(path_counts[pairs]) * intervals <= _MOST_BAND_VALUES
    pairs = np.sort(pairs[has_room])
    if not len(pairs):
        return {}
    backend = select_backend(model.spec.sampler.backend, single=True)
    likelihood = build_likelihood(model, _trip_in_each_interval(model, pairs), backend)
    shares = [
        np.exp(likelihood.log_shares(draw.table(model), draw.coefficients)[0], dtype=np.float32)
        for draw in draws
    ]
    summary = summarise(np.array([shares]))
    bands = np.array([100 * summary[key].reshape(intervals, -1).T for key in BAND])
    pair_bands = np.split(rounded(bands), np.cumsum(path_counts[pairs])[:-1], axis=1)
    return {str(pair): band.tolist() for pair, band in zip(pairs, pair_bands, strict=True)}


def _trip_in_each_interval(model: Model, pairs: Ints) -> Trips:
    """A stand-in trip for each interval and pair, of the first passenger group."""
    time = model.spec.time
    groups = model.factorisation.groups
    stations = len(model.paths.network.stations)
    origin, destination = np.divmod(np.tile(pairs, len(time.labels)), stations)
    tap_in = 60.0 * np.repeat(time.start_minutes, len(pairs))
    group = pl.repeat(groups[0], len(tap_in), eager=True) if groups else None
    return Trips(origin, destination, tap_in, np.zeros_like(tap_in), group=group)


def _split(values: list[Any], starts: Ints) -> list[list[Any]]:
    """A ragged array as a list of lists."""
    return [values[start:end] for start, end in pairwise(starts.tolist())]
