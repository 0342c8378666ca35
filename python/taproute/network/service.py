"""How the wait for a train changes over the day."""

from collections import defaultdict

import numpy as np
import polars as pl

from taproute.arrays import Floats
from taproute.network.network import Network
from taproute.network.paths.legs import JOINER

_WIDEST_RATIO = 3


def headway_ratios(network: Network, costs: pl.DataFrame, minutes: Floats) -> Floats:
    """[interval, cost]: the headway on the link boarded over its average, or 1 if unknown."""
    frequency: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros(len(minutes)))
    for pattern in (pattern for pattern in network.patterns if pattern.periods):
        own = np.zeros(len(minutes))
        for start, end, seconds in pattern.periods:
            own[(minutes - start) % 1440 < end - start] = 1 / seconds
        for line, first, second in pattern.links:
            frequency[line, network.stations[first], network.stations[second]] += own
    ratios = np.ones((len(minutes), len(costs)))
    boardings = costs.with_row_index().filter(
        pl.col("element").is_in(["access", "transfer"]) & bool(frequency)
    )
    for at, line, first, second in boardings.select(
        "index", "line", "from_station", "to_station"
    ).rows():
        total = np.sum(
            [frequency[own, first, second] for own in {line, *line.split(JOINER)}], axis=0
        )
        if total.any():
            ratios[:, at] = total.mean() / np.maximum(total, total.mean() / _WIDEST_RATIO)
    return ratios
