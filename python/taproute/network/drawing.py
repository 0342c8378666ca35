"""Where to draw each station, and in which colour each line."""

import networkx as nx
import numpy as np

from taproute.arrays import Floats
from taproute.network.network import Network

PALETTE = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a",
    "#8c564b", "#7f9a1f", "#555f6b", "#c2185b", "#00838f", "#b8a038", "#3949ab",
)  # fmt: skip
_NAMED_COLOURS = {
    "red": "#d1352b", "blue": "#0072b2", "green": "#009e73", "yellow": "#d9b500",
    "orange": "#e67e00", "purple": "#6a3d9a", "pink": "#cc79a7", "brown": "#8c564b",
}  # fmt: skip
_LEAST_SHARE_PLACED, _MOST_TO_RELAX, _KM_PER_DEGREE = 0.7, 500, 111.2


def line_colours(network: Network) -> dict[str, str]:
    """A line named after a colour gets it."""
    lines = dict.fromkeys(link.line for link in network.ride_seconds)
    named = {line: _NAMED_COLOURS.get(line.lower().replace("-", " ").split()[0]) for line in lines}
    free = [colour for colour in PALETTE if colour not in named.values()]
    if any(named.values()):
        free.sort(key=lambda colour: colour in PALETTE[:3])
    others = [line for line in lines if not named[line]]
    return {line: named[line] or free[others.index(line) % len(free)] for line in lines}


def station_positions(network: Network) -> tuple[Floats, bool]:
    """[station, 2], east and north, and whether they are schematic for want of coordinates."""
    latitude, longitude = network.places.T
    placed = ~np.isnan(latitude)
    if placed.mean() < _LEAST_SHARE_PLACED or np.ptp(network.places[placed], axis=0).max() == 0:
        return _schematic(network.graph), True
    east = (longitude - longitude[placed][0] + 180) % 360 - 180
    points = _KM_PER_DEGREE * np.c_[east * np.cos(np.radians(latitude[placed].mean())), latitude]
    points[~placed] = points[placed].mean(axis=0)
    for _ in range(20):
        for station in np.flatnonzero(~placed):
            points[station] = points[[station, *network.graph[station]]].mean(axis=0)
    return points - points.mean(axis=0), False


def _schematic(graph: nx.Graph) -> Floats:
    """Distances on the page follow the number of stops between stations."""
    hops = nx.floyd_warshall_numpy(graph, range(len(graph)))
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 3
    squares = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(squares - squares.mean(axis=1, keepdims=True)))
    points = vectors[:, [-1, -2]] * np.sqrt(np.abs(values[[-1, -2]]) / 2)
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)
    if len(graph) <= _MOST_TO_RELAX:
        distances = {first: dict(enumerate(row)) for first, row in enumerate(hops)}
        relaxed = nx.kamada_kawai_layout(graph, distances, dict(enumerate(points)))
        points = np.array([relaxed[station] for station in range(len(graph))])
    return points
