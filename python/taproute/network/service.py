"""How the wait for a train changes over the day."""

from collections import defaultdict

import numpy as np
import polars as pl

from taproute.arrays import Floats
from taproute.network.network import Network
from taproute.network.paths.legs import JOINER
from taproute.spec.sections import DAY_MINUTES

_WIDEST_RATIO = 3
"""Caps the ratio in intervals with few trains or none."""


def headway_ratios(network: Network, costs: pl.DataFrame, minutes: Floats) -> Floats:
    """[interval, cost]: the headway on the link boarded over its average, or 1 if unknown.

    With f[t] the summed frequency of the trains that can be boarded, the ratio is mean(f) / f[t].
    `minutes` is each interval's start.
    """
    ratios = np.ones((len(minutes), len(costs)))
    frequencies = _link_frequencies(network, minutes)
    if not frequencies:
        return ratios
    boardings = costs.with_row_index().filter(pl.col("element").is_in(["access", "transfer"]))
    boardings = boardings.select("index", "line", "from_station", "to_station")
    for cost, label, start, end in boardings.rows():
        # The label is a pool of lines or one line, whose own name may have the joiner in it.
        # Sorted, as a set's order changes from process to process, and with it the sum's last bit.
        lines = sorted({label, *label.split(JOINER)})
        frequency = np.sum([frequencies[line, start, end] for line in lines], axis=0)
        if frequency.any():
            average = frequency.mean()
            ratios[:, cost] = average / np.maximum(frequency, average / _WIDEST_RATIO)
    return ratios


def _link_frequencies(network: Network, minutes: Floats) -> dict[tuple[str, str, str], Floats]:
    """Trains a second in each interval, by line and two station ids. Other links give zeros."""
    frequencies: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros(len(minutes)))
    for pattern in network.patterns:
        if not pattern.periods:
            continue
        pattern_frequency = np.zeros(len(minutes))
        for first_minute, end_minute, headway in pattern.periods:
            in_period = (minutes - first_minute) % DAY_MINUTES < end_minute - first_minute
            pattern_frequency[in_period] = 1 / headway
        for line, start, end in pattern.links:
            frequencies[line, network.stations[start], network.stations[end]] += pattern_frequency
    return frequencies
