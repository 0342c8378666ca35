"""Paths in words, such as "X:ABC Y:CD", for networks whose stations are single letters."""

import numpy as np
from taproute.network.paths.path_set import generate_paths
from taproute.spec.sections import PathLimits


def path_legs(paths):
    """A list of legs for each path."""
    return [
        [paths.legs[position] for position in positions]
        for positions in np.split(paths.path_legs, paths.path_starts[1:-1])
    ]


def in_words(network, legs):
    words = []
    for leg in legs:
        stops = "".join(network.stations[stop] for stop in leg.stops)
        words.append(f"{leg.line}:{stops}")
    return " ".join(words)


def pair_paths(network, pair, **limits):
    """The paths generated for a pair such as "AD", in words."""
    paths = generate_paths(network, PathLimits(**{"max_detour_seconds": 1000} | limits))
    ends = [network.stations.index(name) for name in pair]
    return [
        in_words(network, legs)
        for legs in path_legs(paths)
        if [legs[0].stops[0], legs[-1].stops[-1]] == ends
    ]
