"""A run's held-out trips scored against simple rivals, and its journeys counted by changes.

The rivals are the mean of each O-D pair, and gradient-boosted trees given the timetable time and
changes of the best path, coordinates and time of day. Needs the `bench` extra.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
import taproute
from sklearn.ensemble import HistGradientBoostingRegressor
from taproute.arrays import group_of_item
from taproute.fitting.inputs import Inputs
from taproute.inputs.trips.trips import Trips
from taproute.network.network import WALK

LEVELS = (np.arange(40) + 0.5) / 40
BANDS = 20


def features(inputs: Inputs, trips: Trips) -> np.ndarray:
    paths = inputs.model.paths
    path_of_leg, best = (
        group_of_item(paths.path_starts),
        paths.pair_starts[paths.pair(trips.origin, trips.destination)],
    )
    per_leg = np.array([(leg.seconds, leg.line != WALK) for leg in paths.legs])[paths.path_legs]
    timetable, rides = (np.bincount(path_of_leg, column)[best] for column in per_leg.T)
    places = np.array(
        [
            paths.network.coordinates.get(s, (np.nan, np.nan))
            for s in range(len(paths.network.stations))
        ]
    )
    return np.column_stack(
        [timetable, rides, places[trips.origin], places[trips.destination], trips.tap_in]
    )


def trees(known: np.ndarray, seconds: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    boosted = HistGradientBoostingRegressor(
        max_iter=600, max_leaf_nodes=127, min_samples_leaf=50, learning_rate=0.06, random_state=0
    )
    return boosted.fit(known, seconds).predict(wanted)


def pair_means(known: np.ndarray, seconds: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A pair not seen before gets a straight line in timetable time and changes."""
    _, pair = np.unique(np.vstack([known, wanted])[:, 2:6], axis=0, return_inverse=True)
    seen, asked = pair[: len(known)], pair[len(known) :]
    counts, totals = (
        np.bincount(seen, weights, pair.max() + 1)[asked] for weights in (None, seconds)
    )
    line, *_ = np.linalg.lstsq(np.c_[known[:, :2], np.ones(len(known))], seconds)
    return np.where(
        counts > 0,
        totals / np.maximum(counts, 1),
        np.c_[wanted[:, :2], np.ones(len(wanted))] @ line,
    )


def score_rival(
    predict: Callable[..., np.ndarray],
    known: np.ndarray,
    seconds: np.ndarray,
    wanted: np.ndarray,
    observed: np.ndarray,
) -> dict[str, float]:
    """Its predictive law is its errors on a tenth of the trips, in bands of predicted time."""
    aside = np.random.default_rng(0).random(len(known)) < 0.1
    trial, mean = (
        predict(known[~aside], seconds[~aside], known[aside]),
        predict(known, seconds, wanted),
    )
    edges = np.quantile(trial, np.arange(1, BANDS) / BANDS)
    band, levels = np.searchsorted(edges, trial), [*LEVELS, 0.025, 0.975]
    errors = np.array(
        [np.quantile((seconds[aside] - trial)[band == b], levels) for b in range(BANDS)]
    )
    gaps = observed[:, None] - mean[:, None] - errors[np.searchsorted(edges, mean)]
    return {
        "mae": np.abs(observed - mean).mean(),
        "rmse": np.sqrt(((observed - mean) ** 2).mean()),
        "crps": 2 * np.maximum(LEVELS * gaps[:, :-2], (LEVELS - 1) * gaps[:, :-2]).mean(),
        "coverage_95": ((gaps[:, -2] >= 0) & (gaps[:, -1] <= 0)).mean(),
    }


def shares_by_changes(run: taproute.Run) -> list[float]:
    keys = ["origin", "destination", "path"]
    rides = (pl.col("line") != WALK).sum().cast(pl.Int64)
    changes = run.table("paths").group_by(keys).agg(changes=(rides - 1).clip(0, 3))
    flows = run.table("path_shares").join(changes, on=keys)
    totals = np.bincount(flows["changes"], flows["flow_mean"], 4)
    return (100 * totals / totals.sum()).round(1).tolist()


def show(name: str, scores: dict[str, float], more: str = "") -> None:
    print(
        f"{name:24} MAE {scores['mae']:.2f}  RMSE {scores['rmse']:.2f}  CRPS {scores['crps']:.2f}"
        f"  95% interval holds {scores['coverage_95']:.1%}  {more}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, nargs="+", help="runs with the same held-out trips")
    parser.add_argument("--no-rivals", action="store_true")
    options = parser.parse_args()
    for folder in options.runs:
        run = taproute.load(folder)
        show(
            folder.name,
            taproute.evaluate(run),
            f"% with 0, 1, 2, 3+ changes: {shares_by_changes(run)}",
        )
    if not options.no_rivals:
        inputs = Inputs.load(taproute.Spec(extends=options.runs[0] / "spec.toml"))
        fitted, held = inputs.trips.subset(~inputs.held_out), inputs.trips.subset(inputs.held_out)
        data = features(inputs, fitted), fitted.seconds, features(inputs, held), held.seconds
        for name, rival in (
            ("mean of the O-D pair", pair_means),
            ("gradient-boosted trees", trees),
        ):
            show(name, score_rival(rival, *data))
