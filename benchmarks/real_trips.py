"""A run's held-out trips scored against simple rivals, and its journeys counted by changes.

The rivals are the mean of each O-D pair, and gradient-boosted trees that are given the timetable
time and rides of the best path, the stations' coordinates and the time of day. It needs the `bench`
extra.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
import taproute
from sklearn.ensemble import HistGradientBoostingRegressor
from taproute.arrays import Floats, group_of_item
from taproute.fitting.inputs import Inputs
from taproute.inputs.trips.trips import Trips
from taproute.network.network import WALK

CRPS_LEVELS = (np.arange(40) + 0.5) / 40
"""The CRPS is twice the quantile loss averaged over all levels, for which these stand in."""
BANDS = 20
"""A rival's errors are pooled within this many bands of predicted time."""
BEST_PATH_COLUMNS = slice(0, 2)
COORDINATE_COLUMNS = slice(2, 6)

Rival = Callable[[Floats, Floats, Floats], Floats]
"""From the training trips' features and times, and new trips' features, to predicted times."""


def trip_features(inputs: Inputs, trips: Trips) -> Floats:
    """[trip, feature]: the best path's seconds and rides, both ends' coordinates, and tap-in."""
    paths = inputs.model.paths
    path_of_leg = group_of_item(paths.path_starts)
    best_path = paths.pair_starts[paths.pair(trips.origin, trips.destination)]
    leg_seconds = np.array([leg.seconds for leg in paths.legs])[paths.path_legs]
    leg_is_ride = np.array([leg.line != WALK for leg in paths.legs])[paths.path_legs]
    timetable_seconds = np.bincount(path_of_leg, leg_seconds)[best_path]
    rides = np.bincount(path_of_leg, leg_is_ride)[best_path]

    network = paths.network
    nowhere = (np.nan, np.nan)
    stations = range(len(network.stations))
    places = np.array([network.coordinates.get(station, nowhere) for station in stations])
    return np.column_stack(
        [timetable_seconds, rides, places[trips.origin], places[trips.destination], trips.tap_in]
    )


def predict_by_trees(features: Floats, seconds: Floats, new_features: Floats) -> Floats:
    trees = HistGradientBoostingRegressor(
        max_iter=600, max_leaf_nodes=127, min_samples_leaf=50, learning_rate=0.06, random_state=0
    )
    return trees.fit(features, seconds).predict(new_features)


def predict_by_pair_means(features: Floats, seconds: Floats, new_features: Floats) -> Floats:
    """A pair not seen before gets a linear regression on its timetable time and rides."""
    coordinates = np.vstack([features, new_features])[:, COORDINATE_COLUMNS]
    _, pair = np.unique(coordinates, axis=0, return_inverse=True)
    training_pair = pair[: len(features)]
    new_pair = pair[len(features) :]
    pair_count = pair.max() + 1
    trips = np.bincount(training_pair, minlength=pair_count)[new_pair]
    total_seconds = np.bincount(training_pair, seconds, minlength=pair_count)[new_pair]

    weights, *_ = np.linalg.lstsq(_design_matrix(features), seconds)
    regression = _design_matrix(new_features) @ weights
    return np.where(trips > 0, total_seconds / np.maximum(trips, 1), regression)


def _design_matrix(features: Floats) -> Floats:
    return np.c_[features[:, BEST_PATH_COLUMNS], np.ones(len(features))]


def score_rival(
    predict: Rival, features: Floats, seconds: Floats, new_features: Floats, observed: Floats
) -> dict[str, float]:
    """Scores a rival's predictions of the `observed` times of new trips.

    A rival predicts only a mean. Its predictive law adds the errors that it makes, in the same band
    of predicted time, on a tenth of the training trips that are set aside.
    """
    aside = np.random.default_rng(0).random(len(features)) < 0.1
    aside_mean = predict(features[~aside], seconds[~aside], features[aside])
    aside_errors = seconds[aside] - aside_mean
    band_edges = np.quantile(aside_mean, np.arange(1, BANDS) / BANDS)
    aside_band = np.searchsorted(band_edges, aside_mean)
    levels = [*CRPS_LEVELS, 0.025, 0.975]
    error_quantiles = np.array(
        [np.quantile(aside_errors[aside_band == band], levels) for band in range(BANDS)]
    )

    mean = predict(features, seconds, new_features)
    errors = observed - mean
    # [trip, level]: how far the observed time is above each predictive quantile.
    excess = errors[:, None] - error_quantiles[np.searchsorted(band_edges, mean)]
    crps_excess = excess[:, :-2]
    quantile_loss = np.maximum(CRPS_LEVELS * crps_excess, (CRPS_LEVELS - 1) * crps_excess)
    is_covered = (excess[:, -2] >= 0) & (excess[:, -1] <= 0)
    return {
        "mae": np.abs(errors).mean(),
        "rmse": np.sqrt((errors**2).mean()),
        "crps": 2 * quantile_loss.mean(),
        "coverage_95": is_covered.mean(),
    }


def shares_by_changes(run: taproute.Run) -> list[float]:
    """The percentages of journeys with no change, one, two, and three or more."""
    keys = ["origin", "destination", "path"]
    rides = (pl.col("line") != WALK).sum().cast(pl.Int64)
    changes = run.table("paths").group_by(keys).agg(changes=(rides - 1).clip(0, 3))
    flows = run.table("path_shares").join(changes, on=keys)
    totals = np.bincount(flows["changes"], flows["flow_mean"], minlength=4)
    return (100 * totals / totals.sum()).round(1).tolist()


def show(name: str, scores: dict[str, float], more: str = "") -> None:
    """Prints a line of scores, with `more` at its end."""
    print(
        f"{name:24} MAE {scores['mae']:.2f}  RMSE {scores['rmse']:.2f}  CRPS {scores['crps']:.2f}"
        f"  95% interval holds {scores['coverage_95']:.1%}  {more}",
        flush=True,
    )


def show_rivals(run_folder: Path) -> None:
    """Trains each rival on a run's fitted trips, and scores it on the held-out ones."""
    inputs = Inputs.load(taproute.Spec(extends=run_folder / "spec.toml"))
    fitted = inputs.trips.subset(~inputs.held_out)
    held_out = inputs.trips.subset(inputs.held_out)
    features = trip_features(inputs, fitted)
    new_features = trip_features(inputs, held_out)
    rivals = {
        "mean of the O-D pair": predict_by_pair_means,
        "gradient-boosted trees": predict_by_trees,
    }
    for name, rival in rivals.items():
        show(name, score_rival(rival, features, fitted.seconds, new_features, held_out.seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, nargs="+", help="runs with the same held-out trips")
    parser.add_argument("--no-rivals", action="store_true")
    options = parser.parse_args()
    for folder in options.runs:
        run = taproute.load(folder)
        scores = taproute.evaluate(run)
        show(folder.name, scores, f"% with 0, 1, 2, 3+ changes: {shares_by_changes(run)}")
    if not options.no_rivals:
        show_rivals(options.runs[0])


if __name__ == "__main__":
    main()
