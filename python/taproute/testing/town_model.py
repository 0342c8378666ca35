"""A six-station town on which plugins are tried."""

from pathlib import Path
from typing import Any

import numpy as np

from taproute.arrays import State
from taproute.backends import select_backend
from taproute.fitting.inputs import load_model
from taproute.inputs.trips.trips import Trips
from taproute.model.likelihood.build import build_likelihood
from taproute.model.model import Model
from taproute.model.posterior import Posterior
from taproute.model.simulation import draw_demand, draw_trips
from taproute.spec.layers import merge
from taproute.spec.spec import Spec

TOWN = Path(__file__).parent / "town"
"""Two routes from A to D, a line sharing track with one of them, and a walk."""
MORNING = {"start": "07:00", "end": "08:30"}
_PATHS = {
    "max_detour_seconds": 500,
    "transfer_penalty_seconds": 240,
    "merge_change_points": False,
    "pool_parallel_lines": False,
}


def town_spec(extends: Any = "default", **sections: Any) -> Spec:
    """The spec of a morning in the town.

    A `time` or `paths` among the sections replaces the town's whole. A `data` changes only the
    keys that it has.
    """
    sections.setdefault("time", MORNING)
    sections.setdefault("paths", _PATHS)
    sections["data"] = {"network": TOWN} | sections.get("data", {})
    return Spec(extends=extends, **sections)


def town_model(*layers: dict[str, Any], **sections: Any) -> Model:
    """The town's model. Each of `layers` is overridden by the next, and the last by `sections`."""
    for layer in reversed(layers):
        sections = merge(layer, sections)
    return load_model(town_spec(**sections))


def simulated(
    model: Model, count: int, seed: int, backend: str = "rust"
) -> tuple[State, Trips, Posterior]:
    """A state from the prior, `count` trips drawn given it, and the posterior given those trips."""
    rng = np.random.default_rng(seed)
    routines = select_backend(backend)
    state = model.draw_prior(rng)
    demand = draw_demand(model, count, rng)
    trips, _ = draw_trips(model, state, demand, routines, rng)
    return state, trips, Posterior(build_likelihood(model, trips, routines))
