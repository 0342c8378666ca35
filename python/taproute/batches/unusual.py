"""Which days stand out from the others of their kind.

A day's value v is an outlier if its modified z-score is beyond 3.5 (Iglewicz and Hoaglin 1993, "How
to detect and handle outliers"). With m the median over the days, and MAD the median of |v - m|,

    |v - m| > 3.5 max(1.4826 MAD, least sd)

The floor under the sd is this project's addition. Without it, a few very alike days would make a
small gap unusual.
"""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from taproute.arrays import Bools, Floats

_FEWEST_DAYS = 3
_Z_SCORE_LIMIT = 3.5
_SDS_PER_MAD = 1.4826
"""The ratio of the sd to the MAD, for a Gaussian."""
_LEAST_RELATIVE_SD = {"trips": 0.05, "crps": 0.04, "seconds": 0.03}
"""The figures that are judged, by their last word, with their least sd as a share of the median."""
_LEAST_SD_OF_MOVED_FLOW = 0.01
_SATURDAY = 5

_Records = dict[str, dict[str, Any]]
"""The record of each day's job, by day."""


def find_unusual_days(records: _Records) -> dict[str, list[str]]:
    """For each of one spec's fitted days, the ways in which it is unusual, if any.

    Weekdays and weekends are judged apart.
    """
    reasons: dict[str, list[str]] = {day: [] for day in records}
    if not records:
        return reasons
    figure_names = list(next(iter(records.values()))["row"])
    for weekend in (False, True):
        alike = {day: record for day, record in records.items() if _is_weekend(day) == weekend}
        if len(alike) < _FEWEST_DAYS:
            continue
        for day, reason in [*_unusual_figures(alike, figure_names), *_unusual_flows(alike)]:
            reasons[day].append(reason)
    return reasons


def _is_weekend(day: str) -> bool:
    """A day is named by its date, or else perhaps by its day of the week."""
    with suppress(ValueError):
        return datetime.date.fromisoformat(day).weekday() >= _SATURDAY
    return day[:3].title() in ("Sat", "Sun")


def _is_outlier(values: Floats, least_sd: float) -> Bools:
    distances = np.abs(values - np.median(values))
    sd = max(_SDS_PER_MAD * np.median(distances), least_sd)
    return distances > _Z_SCORE_LIMIT * sd


def _unusual_figures(records: _Records, figure_names: list[str]) -> Iterator[tuple[str, str]]:
    """Yields a day and a reason for each outlier among the figures of `by_day.csv`."""
    days = list(records)
    for name in figure_names:
        last_word = name.rpartition("_")[2]
        if last_word not in _LEAST_RELATIVE_SD:
            continue
        values = np.array([record["row"][name] for record in records.values()], float)
        usual = np.median(values)
        is_unusual = _is_outlier(values, _LEAST_RELATIVE_SD[last_word] * abs(usual))
        for index in np.flatnonzero(is_unusual):
            yield days[index], f"{name} {values[index]:,.0f} (usually {usual:,.0f})"


def _unusual_flows(records: _Records) -> Iterator[tuple[str, str]]:
    """Yields a day and a reason for each day whose flow is shared among the links unusually.

    The share of flow that has moved is half the summed absolute difference between each link's
    share of the day's flow and its median share.
    """
    days = list(records)
    flows = np.array([record["links"]["mean"] for record in records.values()])
    link_shares = flows / np.maximum(flows.sum(axis=1, keepdims=True), 1)
    moved = np.abs(link_shares - np.median(link_shares, axis=0)).sum(axis=1) / 2
    is_unusual = _is_outlier(moved, _LEAST_SD_OF_MOVED_FLOW) & (moved > np.median(moved))
    for index in np.flatnonzero(is_unusual):
        yield days[index], f"{moved[index]:.0%} of flow is on other links than usual"
