"""A six-station town on which plugins are tried."""

from pathlib import Path
from typing import Any

import numpy as np

from taproute.arrays import Floats, State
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
_SHORT_MOVES = {"kind": "hmc", "trajectory": 2}
_TOLERANCE = 1e-5


class ConformanceError(AssertionError):
    """A plugin breaks a promise of its seam."""


def require(holds: Any, problem: str) -> None:
    if not np.all(holds):
        raise ConformanceError(problem)


def require_close(found: Any, expected: Any, problem: str, tolerance: float = _TOLERANCE) -> None:
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    gap = np.abs(found - expected).max(initial=0)
    require(
        gap <= tolerance * max(np.abs(expected).max(initial=0), 1e-3),
        f"{problem} (off by {gap:.3g})",
    )


def finite(values: Any, shape: tuple[int, ...], what: str) -> Floats:
    array = np.asarray(values, float)
    require(array.shape == shape, f"{what} has the shape {array.shape}, and should have {shape}")
    require(np.isfinite(array), f"{what} is not finite")
    return array


def town_spec(**sections: Any) -> Spec:
    data = {"network": TOWN} | sections.pop("data", {})
    if sections.get("extends", "default") == "default":
        sections["sampler"] = merge(_SHORT_MOVES, sections.get("sampler", {}))
    return Spec(**({"time": MORNING, "paths": _PATHS} | sections), data=data)


def town_model(*layers: dict[str, Any], **sections: Any) -> Model:
    """Each of `layers` is overridden by the next, and the last by `sections`."""
    for layer in reversed(layers):
        sections = merge(layer, sections)
    return load_model(town_spec(**sections))


def simulated(
    model: Model, count: int, seed: int, backend: str = "rust"
) -> tuple[State, Trips, Posterior]:
    """A state from the prior, trips drawn given it, and their likelihood."""
    rng, chosen = np.random.default_rng(seed), select_backend(backend)
    state = model.draw_prior(rng)
    trips, _ = draw_trips(model, state, draw_demand(model, count, rng), chosen, rng)
    return state, trips, Posterior(build_likelihood(model, trips, chosen))
