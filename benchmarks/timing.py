"""How `speed.py` times a command, a function and a chain, and counts a kernel's work."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from taproute.arrays import group_of_item
from taproute.model.likelihood.mixture.layout import CellLayout
from taproute.sampling.engine import Chain, Engine

SWEEPS = 16
"""Shared among the chains that are timed together."""


def command(*arguments: Any) -> tuple[float, float]:
    """The seconds and peak GB of a `taproute` command, in a process of its own."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "taproute", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"taproute {arguments[0]} failed")
    return time.perf_counter() - started, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    ) / 1e9


def median_seconds(works: dict[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """They take turns, so that a machine whose speed drifts treats them alike."""
    times: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(repeats + 1):
        for name, work in works.items():
            started = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - started)
    return {name: float(np.median(own[1:])) for name, own in times.items()}


def go_on(chains: list[Chain], threads: int) -> None:
    Engine(warmup=0).advance(chains, chains[0].sweeps + SWEEPS // len(chains), threads)


def trip_path_terms(layout: CellLayout) -> float:
    """Cells with one path are left out, as they are reduced to three sums beforehand."""
    paths = np.diff(layout.cell_rows)
    return (layout.cell_trips * paths)[paths > 1].sum()


def with_one_trip_a_cell(layout: CellLayout) -> CellLayout:
    """Cells with one path stay as they are."""
    term_cell = group_of_item(layout.cell_times)
    kept = np.diff(layout.cell_rows)[term_cell] == 1
    weights = np.where(kept, layout.weights, 0)
    firsts = layout.cell_times[:-1]
    weights[firsts] = np.maximum(weights[firsts], 1)
    return replace(layout, weights=weights)
