"""`simulate`: trips from the model, and the truth behind them."""

import os
from pathlib import Path

from taproute.fitting.simulated_day import SIMULATION, simulate_into
from taproute.spec.spec import SpecLike, as_spec
from taproute.storage.output import new_folder


def simulate(spec: SpecLike, out: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Writes `trips.csv`, `truth/`, and a `spec.toml` that fits them. Returns that spec's path."""
    resolved = as_spec(spec)
    with new_folder(out, SIMULATION, overwrite) as folder:
        simulate_into(folder, resolved)
    return Path(out) / "spec.toml"
