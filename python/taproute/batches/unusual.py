"""Which days stand out from the others of their kind."""

import datetime
from contextlib import suppress
from typing import Any

import numpy as np

from taproute.arrays import Bools, Floats

_FEWEST_DAYS, _LIMIT, _SDS_PER_MAD = 3, 3.5, 1.4826
_LEAST_SPREAD = {"trips": 0.05, "crps": 0.04, "seconds": 0.03}
"""As a share of the median, so that a few very alike days do not make a small gap unusual."""


def _is_weekend(day: str) -> bool:
    with suppress(ValueError):
        return datetime.date.fromisoformat(day).weekday() >= 5
    return day[:3].title() in ("Sat", "Sun")


def _outlying(values: Floats, least_spread: float) -> Bools:
    """By the modified z-score (Iglewicz and Hoaglin 1993)."""
    gaps = values - np.median(values)
    return np.abs(gaps) > _LIMIT * max(_SDS_PER_MAD * np.median(np.abs(gaps)), least_spread)


def reasons(days: list[str], records: list[dict[str, Any]]) -> dict[str, list[str]]:
    """For one spec's fitted days. Weekdays and weekends are judged apart."""
    found: dict[str, list[str]] = {day: [] for day in days}
    for weekend in (False, True):
        alike = {
            day: own for day, own in zip(days, records, strict=True) if _is_weekend(day) == weekend
        }
        if len(alike) < _FEWEST_DAYS:
            continue
        names = np.array(list(alike))
        for measure in records[0]["row"]:
            if share := _LEAST_SPREAD.get(measure.rpartition("_")[2]):
                values = np.array([own["row"][measure] for own in alike.values()], float)
                usual, odd = np.median(values), _outlying(values, share * abs(np.median(values)))
                for day, value in zip(names[odd], values[odd], strict=True):
                    found[day].append(f"{measure} {value:,.0f} (usually {usual:,.0f})")
        flows = np.array([own["links"]["mean"] for own in alike.values()])
        pattern = flows / np.maximum(flows.sum(axis=1, keepdims=True), 1)
        moved = np.abs(pattern - np.median(pattern, axis=0)).sum(axis=1) / 2
        odd = _outlying(moved, 0.01) & (moved > np.median(moved))
        for day, share in zip(names[odd], moved[odd], strict=True):
            found[day].append(f"{share:.0%} of flow is on other links than usual")
    return found
