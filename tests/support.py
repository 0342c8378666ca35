"""Small networks and models that many tests share."""

from pathlib import Path

import numpy as np
import pytest
from taproute import Spec
from taproute.backends import select_backend
from taproute.model.cells import gather_cells
from taproute.model.likelihood import Likelihood
from taproute.model.synthetic import draw_demand, draw_trips
from taproute.network.sources import read_network
from taproute.spec.sections import COMPONENTS
from taproute.workflows.inputs import load_model

TOWN = Path(__file__).parent / "data" / "town"
"""Two routes from A to D, a line sharing track with one of them, and a walk."""
SHARED = Path(__file__).parents[2] / "shared" / "data"
MORNING = {"start": "07:00", "end": "08:30"}


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is other people's data, not part of the repository")
    return SHARED / name


def write_lines(folder, patterns, **files):
    """A network from {"line" or "line/pattern": "A B C"}, at 100 s a link."""
    rows = ["line,pattern,sequence,station,run_seconds"]
    for name, stops in patterns.items():
        line, _, pattern = name.partition("/")
        for position, stop in enumerate(stops.split()):
            rows.append(f"{line},{pattern},{position},{stop},{100 if position else ''}")
    return write_network(folder, lines="\n".join(rows), **files)


def write_network(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    return read_network(folder)


CP = {
    "kind": "cp",
    "station_kernel": {"kind": "diffusion"},
    "interval_kernel": {"kind": "squared_exponential"},
}
LEARNED_STEPS = {name: {"dynamics": {"log_step_sd": 0.5}} for name in COMPONENTS}


def town_spec(**sections):
    data = {"network": TOWN} | sections.pop("data", {})
    defaults = {
        "time": MORNING,
        "paths": {
            "max_detour_seconds": 500,
            "transfer_penalty_seconds": 240,
            "merge_change_points": False,
            "pool_parallel_lines": False,
        },
    }
    return Spec(**(defaults | sections), data=data)


def town_model(**sections):
    return load_model(town_spec(**sections))


def simulated(model, count, seed, backend="rust"):
    """A state from the prior, trips drawn given it, and their likelihood."""
    rng, chosen = np.random.default_rng(seed), select_backend(backend)
    state = model.draw_prior(rng)
    trips, _ = draw_trips(model, state, draw_demand(model, count, rng), chosen, rng)
    return state, trips, Likelihood(model, gather_cells(model, trips), chosen)
