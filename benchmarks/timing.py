"""How `speed.py` times a command, a function and a chain, and counts a routine's work."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from taproute.arrays import group_of_item
from taproute.fitting.chains import Chains
from taproute.model.likelihood.mixture.likelihood import MixtureLikelihood
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.posterior import Posterior
from taproute.sampling.engine import Chain, Engine, Snapshot
from taproute.storage.workspace import CHECKPOINTS

_MAXRSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


def time_command(*arguments: Any) -> tuple[float, float]:
    """Runs a `taproute` command in a new process, and returns its seconds and its peak GB."""
    command = [sys.executable, "-m", "taproute", *map(str, arguments)]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"taproute {arguments[0]} failed")
    seconds = time.perf_counter() - started
    return seconds, usage.ru_maxrss * _MAXRSS_UNIT_BYTES / 1e9


def median_seconds(calls: dict[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The median time of each call, leaving out a first call that warms it up.

    The calls take turns, so that a machine whose speed drifts treats them alike.
    """
    timings: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(repeats + 1):
        for name, call in calls.items():
            started = time.perf_counter()
            call()
            timings[name].append(time.perf_counter() - started)
    return {name: float(np.median(seconds[1:])) for name, seconds in timings.items()}


def seconds_per_draw(
    setups: dict[str, tuple[Posterior, int]], snapshot: Snapshot, sweeps: int, repeats: int
) -> dict[str, float]:
    """The median time of a draw in each setup, which is a posterior and a number of chains.

    The chains go on from `snapshot`, and record each draw as they would in a fit. One timing covers
    `sweeps` sweeps, which a setup's chains share between them.
    """
    with TemporaryDirectory() as scratch:
        calls = {}
        for number, (name, (posterior, chain_count)) in enumerate(setups.items()):
            folder = Path(scratch, str(number))
            (folder / CHECKPOINTS).mkdir(parents=True)
            threads = posterior.likelihood.backend.threads * chain_count
            chains = Chains(folder, posterior, threads, range(chain_count)).chains
            for chain in chains:
                chain.restore(snapshot)
            calls[name] = partial(_advance, chains, sweeps // chain_count, threads)
        timings = median_seconds(calls, repeats)
    return {name: seconds / sweeps for name, seconds in timings.items()}


def _advance(chains: list[Chain], more_sweeps: int, threads: int) -> None:
    Engine(warmup=0).advance(chains, chains[0].sweeps + more_sweeps, threads)


def count_densities(likelihood: Likelihood) -> float:
    """The number of densities in the likelihood: one for each path of each trip.

    Cells with one path are left out, as they are reduced to three sums beforehand.
    """
    path_counts = np.diff(likelihood.cells.cell_rows)
    return (likelihood.cells.cell_trips * path_counts)[path_counts > 1].sum()


def with_one_trip_a_cell(likelihood: Likelihood) -> Likelihood:
    """The same rows with only each cell's quickest trip. Cells with one path stay as they are."""
    cells = likelihood.cells
    times = likelihood.times
    cell_of_time = group_of_item(times.cell_times)
    has_one_path = np.diff(cells.cell_rows) == 1
    counts = np.where(has_one_path[cell_of_time], times.counts, 0)
    first_times = times.cell_times[:-1]
    counts[first_times] = np.maximum(counts[first_times], 1)
    return MixtureLikelihood(
        likelihood.model,
        replace(cells, cell_trips=np.where(has_one_path, cells.cell_trips, 1.0)),
        replace(times, counts=counts),
        likelihood.backend,
    )
