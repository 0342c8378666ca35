"""Fitted costs, carried over to elements that the fit may not have had."""

from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints
from taproute.model.model import Model
from taproute.network.paths.legs import JOINER

UNSEEN = -1
_PLACE = ("element", "station", "from_station", "to_station")


def _overlap(first: str | None, second: str | None) -> float:
    own, other = (set((line or "").split(JOINER)) for line in (first, second))
    return len(own & other) / len(own | other)


def counterparts(elements: pl.DataFrame, costs: pl.DataFrame) -> Ints:
    """Each element's position among the costs, or `UNSEEN`.

    Where lines are pooled differently, it is the cost at that place with the most lines in common.
    """
    at_place: dict[tuple[Any, ...], list[tuple[int, str, str]]] = defaultdict(list)
    for index, (left, line, *place) in enumerate(costs.select("from_line", "line", *_PLACE).rows()):
        at_place[tuple(place)].append((index, left, line))
    found = []
    for left, line, *place in elements.select("from_line", "line", *_PLACE).rows():
        likeness = [
            (_overlap(left, their_left) * _overlap(line, their_line), index)
            for index, their_left, their_line in at_place[tuple(place)]
        ]
        found.append(max((own for own in likeness if own[0]), default=(0, UNSEEN))[1])
    return np.array(found)


def route_seconds(model: Model, seconds: Floats) -> Floats:
    """[interval, element of `route_routing`]. A change that only variants make is a typical one."""
    elements = model.route_routing.elements
    source = counterparts(elements, model.costs)
    carried = seconds[:, source]
    for kind in elements["element"].filter(source == UNSEEN).unique():
        alike = seconds[:, (model.costs["element"] == kind).to_numpy()]
        unseen = (source == UNSEEN) & (elements["element"] == kind).to_numpy()
        carried[:, unseen] = np.median(alike, axis=1, keepdims=True)
    return carried
