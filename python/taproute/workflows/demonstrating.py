"""`demo`: the bundled city simulated, fitted, and scored against the truth."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from taproute.results.run import RUN, Run
from taproute.spec.spec import Spec, as_spec
from taproute.storage.output import new_folder
from taproute.workflows.fitting import fit_spec
from taproute.workflows.progress import say
from taproute.workflows.simulating import simulate_into

_DEMO_SPEC = Path(__file__).parent.parent / "demo_city" / "spec.toml"


def fit_against_truth(
    folder: Path, simulation: Path, progress: bool, **sections: Any
) -> dict[str, Any]:
    """Fits a simulation, and adds to the run's summary how close it came."""
    spec = Spec(extends=simulation / "spec.toml", **sections)
    return fit_spec(spec, folder, progress=progress, truth=simulation / "truth").summary


def demo(out: str | os.PathLike[str], *, overwrite: bool = False, progress: bool = True) -> Run:
    """Fits a day in an invented city. `summary["recovery"]` says how close the run came."""
    spec = as_spec(_DEMO_SPEC)
    with new_folder(out, RUN, overwrite) as folder:
        say(f"Simulating {spec.simulate.trips:,} trips in Port Alder, an invented city", progress)
        with TemporaryDirectory(prefix="taproute-") as simulation:
            simulate_into(Path(simulation), spec)
            fit_against_truth(folder, Path(simulation), progress)
            shutil.copytree(simulation, folder / "simulation")
    return Run(out)
