"""The probability that each trip took each of its paths, given its travel time."""

import polars as pl

from taproute.inputs.trips.trips import Trips
from taproute.model.draw import Draw
from taproute.model.likelihood.build import build_likelihood
from taproute.model.model import Model
from taproute.run.statistics import summarise


def path_probabilities(model: Model, draws: list[Draw], trips: Trips) -> pl.DataFrame:
    """A row for each path of each trip: positions `trip` and `path`, `probability`, and its
    `lower` and `upper` over the draws."""
    probabilities = build_likelihood(model, trips).path_probabilities(trips, draws)
    summary = summarise(probabilities.draws[None])
    return pl.DataFrame(
        {
            "trip": probabilities.trip,
            "path": probabilities.path,
            "probability": summary["mean"][probabilities.column],
            "lower": summary["lower"][probabilities.column],
            "upper": summary["upper"][probabilities.column],
        }
    )
