"""Fitted costs, carried over to elements that the fit may not have had."""

from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints
from taproute.model.model import Model
from taproute.network.paths.legs import JOINER

UNSEEN = -1
"""Stands for the cost of an element that matches none."""
_PLACE = ("element", "station", "from_station", "to_station")


def matching_costs(elements: pl.DataFrame, costs: pl.DataFrame) -> Ints:
    """Each element's position among the costs, or `UNSEEN`.

    Where lines are pooled differently, it is the cost at that place with the most lines in common.
    """
    costs_at_place: dict[tuple[Any, ...], list[tuple[int, str, str]]] = defaultdict(list)
    for cost, (from_line, line, *place) in enumerate(_lines_and_places(costs)):
        costs_at_place[tuple(place)].append((cost, from_line, line))

    matches = []
    for from_line, line, *place in _lines_and_places(elements):
        candidates = []
        for cost, cost_from_line, cost_line in costs_at_place[tuple(place)]:
            likeness = _overlap(from_line, cost_from_line) * _overlap(line, cost_line)
            if likeness > 0:
                candidates.append((likeness, cost))
        _, best_cost = max(candidates, default=(0, UNSEEN))
        matches.append(best_cost)
    return np.array(matches)


def route_seconds(model: Model, seconds: Floats) -> Floats:
    """From [interval, cost] seconds to [interval, element of `route_routing`].

    A change that only variants make has no fitted cost, so it takes the median of its kind.
    """
    elements = model.route_routing.elements
    source = matching_costs(elements, model.costs)
    carried = seconds[:, source]
    for kind in elements["element"].filter(source == UNSEEN).unique():
        fitted_of_kind = seconds[:, (model.costs["element"] == kind).to_numpy()]
        unseen = (source == UNSEEN) & (elements["element"] == kind).to_numpy()
        carried[:, unseen] = np.median(fitted_of_kind, axis=1, keepdims=True)
    return carried


def _lines_and_places(elements: pl.DataFrame) -> list[tuple[Any, ...]]:
    return elements.select("from_line", "line", *_PLACE).rows()


def _overlap(first: str | None, second: str | None) -> float:
    """Of the lines in either of two pooled labels, the fraction that are in both."""
    first_lines = set((first or "").split(JOINER))
    second_lines = set((second or "").split(JOINER))
    return len(first_lines & second_lines) / len(first_lines | second_lines)
