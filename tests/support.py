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
"""The demo's network."""
SHARED = Path(__file__).parents[2] / "shared" / "data"
"""Where real data is kept, outside the repository."""
AWKWARD = ["<script>", "=1+1", "$x$", "</script><img/src=x/onerror=alert(1)>", "罗湖"]
"""Station names that a page, a plot or a spreadsheet might execute or fail to show."""
CP = {
    "kind": "cp",
    "station_kernel": {"kind": "diffusion"},
    "interval_kernel": {"kind": "squared_exponential"},
}
"""A `coefficients` section with all three factors."""
LEARNED_STEPS = {name: {"dynamics": {"log_step_sd": 0.5}} for name in COMPONENTS}
"""A `costs` section in which every component's cost step is learned."""


def written(folder, content, name="trips.csv"):
    """Writes text or bytes to a file in the folder, and returns its path."""
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def rebound(posterior, model=None, backend=None):
    """The same trips, under another model or on another backend."""
    likelihood = posterior.likelihood
    model = model or likelihood.model
    backend = backend or likelihood.backend
    return Posterior(MixtureLikelihood(model, likelihood.cells, likelihood.times, backend))


def shared(name):
    """The path of some real data. The test is skipped if it is not there."""
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is other people's data, not part of the repository")
    return SHARED / name


def write_lines(folder, patterns, **files):
    """A network from {"line" or "line/pattern": "A B C"}, at 100 s a link."""
    rows = ["line,pattern,sequence,station,run_seconds"]
    for name, stops in patterns.items():
        line, _, pattern = name.partition("/")
        for position, stop in enumerate(stops.split()):
            run_seconds = 100 if position else ""
            rows.append(f"{line},{pattern},{position},{stop},{run_seconds}")
    return write_network(folder, lines="\n".join(rows), **files)


def write_network(folder, **files):
    """Writes each text as the CSV file of that name, and reads the folder as a network."""
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    return read_network(folder)
