"""Scores of predicted travel times, trip by trip and overall."""

from typing import Any

import numpy as np
import polars as pl

from taproute.arrays import Floats
from taproute.diagnostics.predictive import predictive_laws
from taproute.inputs.trips.trips import Trips
from taproute.model.draw import Draw
from taproute.model.model import Model

SCORING_DRAWS = 100
_TRIPS_AT_ONCE = 1000
_LEVELS = (50, 80, 95)
_PIT_BINS = 10


def score_trips(model: Model, draws: list[Draw], trips: Trips, intervals: bool) -> pl.DataFrame:
    """A row per trip. `lower` and `upper` cost as much again, so come only if asked for."""
    bounds = {"lower": 0.025, "upper": 0.975} if intervals else {}
    names = ["predicted_seconds", *bounds, "crps", "log_score", "pit"]
    scores = {name: np.empty(len(trips)) for name in names}
    for mixtures, members, own in predictive_laws(model, draws, trips):
        scores["predicted_seconds"][members] = mixtures.expectation()[own]
        for name, level in bounds.items():
            scores[name][members] = mixtures.quantile(level)[own]
        spread = mixtures.mean_difference()
        for first in range(0, len(members), _TRIPS_AT_ONCE):
            some, theirs = (x[first : first + _TRIPS_AT_ONCE] for x in (members, own))
            mixture, seconds = mixtures[theirs], trips.seconds[some]
            scores["crps"][some] = mixture.distance_to(seconds) - spread[theirs] / 2
            scores["log_score"][some] = mixture.log_density(seconds)
            scores["pit"][some] = mixture.cdf(seconds)
    return pl.DataFrame({"observed_seconds": trips.seconds, **scores})


def _per_trip(scores: pl.DataFrame) -> dict[str, tuple[float, Floats]]:
    """Each overall score, with what each trip contributes to it to first order."""
    error = (scores["observed_seconds"] - scores["predicted_seconds"]).to_numpy()
    rmse = float(np.sqrt(np.mean(error**2)))
    means = {
        "mae": np.abs(error),
        **{name: scores[name].to_numpy() for name in ("crps", "log_score")},
    }
    return {"rmse": (rmse, error**2 / (2 * rmse))} | {
        k: (float(v.mean()), v) for k, v in means.items()
    }


def overall(scores: pl.DataFrame) -> dict[str, Any]:
    pit = scores["pit"].to_numpy().clip(0, 1)
    return {
        "trips": len(scores),
        **{name: value for name, (value, _) in _per_trip(scores).items()},
        **{
            f"coverage_{level}": float(np.mean(np.abs(pit - 0.5) <= level / 200))
            for level in _LEVELS
        },
        "pit": (np.histogram(pit, _PIT_BINS, (0, 1))[0] / len(pit)).tolist(),
    }


def paired_differences(scores: pl.DataFrame, reference: pl.DataFrame) -> dict[str, float | None]:
    """Each score less the reference's on the same trips, with its standard error."""
    differences: dict[str, float | None] = {}
    theirs = _per_trip(reference)
    for name, (value, parts) in _per_trip(scores).items():
        gaps = parts - theirs[name][1]
        differences[f"{name}_difference"] = value - theirs[name][0]
        differences[f"{name}_se"] = (
            float(gaps.std(ddof=1) / np.sqrt(len(gaps))) if len(gaps) > 1 else None
        )
    return differences
