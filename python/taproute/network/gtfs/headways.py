"""When each pattern runs, and how often, as the periods of `headways.csv`.

A pattern's trains fall into *spells* of service, with long gaps between them. It runs in a period
if a passenger who taps in then could board a train of some spell. Its headway there is the period's
length over the number of trains that leave one of its stops, averaged over the stops.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from taproute.arrays import Bools, Floats, Ints
from taproute.spec.sections import DAY_MINUTES, Time, clock_label

DAY_SECONDS = 60 * DAY_MINUTES
_REACH_SECONDS = 1800
"""How long before a train leaves a passenger may tap in, to ride other lines to it and wait."""
_BREAK_RATIO = 3
"""A gap of over this many usual gaps ends a spell, within the two bounds below."""
_SHORTEST_BREAK_SECONDS = 3600
_LONGEST_GAP_SECONDS = 7200
_UNMODELLED_STEP_MINUTES = 30
_SCHEMA = {
    "line": pl.String,
    "pattern": pl.String,
    "start": pl.String,
    "end": pl.String,
    "headway_seconds": pl.Int64,
}

_PatternRow = dict[str, Any]


def headways_table(kept: pl.DataFrame, dropped: pl.DataFrame, time: Time) -> pl.DataFrame:
    """A row for each kept pattern in each period in which it runs.

    Both tables have a row per pattern, busiest first within a line. It gives the `line`, the
    `stops`, each train's `starts`, and the `boarding_seconds` from a start to the last boarding.
    The periods cover the whole day, so that the table also serves a fit of other hours.
    """
    edge_minutes = _period_edges(time)
    edges = 60 * edge_minutes
    patterns = kept.to_dicts()
    is_running = [_is_running(pattern, edges) for pattern in patterns]
    _stand_in_for_dropped(patterns, is_running, dropped.to_dicts(), edges)

    labels = [clock_label(minutes) for minutes in edge_minutes.tolist()]
    rows = []
    for pattern, runs in zip(patterns, is_running, strict=True):
        frequency = _trains_in_periods(pattern, edges) / np.diff(edges)
        # A period that only leads up to the first train has the longest headway that is allowed.
        headways = np.round(1 / np.clip(frequency, 1 / DAY_SECONDS, 1))
        for period in np.flatnonzero(runs):
            start, end = labels[period : period + 2]
            rows.append((pattern["line"], pattern["pattern"], start, end, int(headways[period])))
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _period_edges(time: Time) -> Ints:
    """In minutes: the edges of the modelled intervals, and then of the rest of the 24 hours."""
    modelled = time.start_minutes
    day_end = modelled.start + DAY_MINUTES
    unmodelled = range(modelled.stop, day_end, _UNMODELLED_STEP_MINUTES)
    whole_days = modelled.start // DAY_MINUTES
    return np.array([*modelled, *unmodelled, day_end]) - whole_days * DAY_MINUTES


def _spells(pattern: _PatternRow) -> list[Floats]:
    """The starts of the trains of each spell. The day repeats, so a spell can pass midnight."""
    starts = np.unique(np.array(pattern["starts"], dtype=float) % DAY_SECONDS)
    if not len(starts):
        return []
    starts = np.concatenate([starts + day * DAY_SECONDS for day in range(-1, 3)])
    gaps = np.diff(starts)
    longest = np.clip(_BREAK_RATIO * np.median(gaps), _SHORTEST_BREAK_SECONDS, _LONGEST_GAP_SECONDS)
    return np.split(starts, np.flatnonzero(gaps > longest) + 1)


def _is_running(pattern: _PatternRow, edges: Ints) -> Bools:
    """For each period, whether a passenger who taps in then could ride the pattern."""
    is_running = np.zeros(len(edges) - 1, dtype=bool)
    for starts in _spells(pattern):
        first_tap = starts[0] - _REACH_SECONDS
        last_tap = starts[-1] + pattern["boarding_seconds"]
        is_running |= (edges[1:] > first_tap) & (edges[:-1] <= last_tap)
    return is_running


def _trains_in_periods(pattern: _PatternRow, edges: Ints) -> Floats:
    """The trains that leave a stop in each period, as a mean over the pattern's stops."""
    stop_delays = np.linspace(0, pattern["boarding_seconds"], len(pattern["stops"]) - 1)
    start_edges = edges - stop_delays[:, None]
    trains_so_far = np.zeros(start_edges.shape)
    for starts in _spells(pattern):
        # Half of each train counts over the gap on either side, so that rare trains do not flicker.
        trains_so_far += np.interp(start_edges, starts, np.arange(len(starts)))
        trains_so_far += 0.5 * (start_edges > starts[0]) + 0.5 * (start_edges > starts[-1])
    return np.diff(trains_so_far.mean(axis=0))


def _stand_in_for_dropped(
    kept: list[_PatternRow], is_running: list[Bools], dropped: list[_PatternRow], edges: Ints
) -> None:
    """Extends `is_running` so that no link looks shut while a dropped pattern runs on it.

    The busiest kept pattern of the line on that link stands in.
    """
    kept_on_link = defaultdict(list)
    for position, pattern in enumerate(kept):
        for hop in pairwise(pattern["stops"]):
            kept_on_link[pattern["line"], hop].append(position)
    for pattern in dropped:
        runs = _is_running(pattern, edges)
        for hop in pairwise(pattern["stops"]):
            positions = kept_on_link[pattern["line"], hop]
            if positions:
                is_served = np.any([is_running[position] for position in positions], axis=0)
                is_running[positions[0]] |= runs & ~is_served
