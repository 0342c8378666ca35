"""Small networks and models that many tests share."""

from pathlib import Path

import pytest
from taproute.model.likelihood.mixture.likelihood import MixtureLikelihood
from taproute.model.posterior import Posterior
from taproute.network.sources import read_network
from taproute.spec.sections import COMPONENTS
from taproute.testing.town_model import MORNING, TOWN, simulated, town_model, town_spec

__all__ = ["MORNING", "TOWN", "simulated", "town_model", "town_spec"]

CITY = Path(__file__).parents[1] / "python/taproute/demo_city/network"
SHARED = Path(__file__).parents[2] / "shared" / "data"


AWKWARD = ["<script>", "=1+1", "$x$", "</script><img/src=x/onerror=alert(1)>", "罗湖"]


def written(folder, content, name="trips.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def rebound(posterior, model=None, backend=None):
    """The same trips, under another model or on another backend."""
    trips = posterior.likelihood
    model = model or trips.model
    return Posterior(MixtureLikelihood(model, trips.cells, trips.times, backend or trips.backend))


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
