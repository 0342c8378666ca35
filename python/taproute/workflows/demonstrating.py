"""`demo`: the bundled city simulated, fitted, and scored against the truth."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from taproute.results.recovery import recovery
from taproute.results.run import RUN, Run
from taproute.spec.spec import Spec, as_spec
from taproute.storage.output import new_folder, write_summary
from taproute.workflows.fitting import fit
from taproute.workflows.progress import say
from taproute.workflows.reporting import report
from taproute.workflows.simulating import simulate_into

_DEMO_SPEC = Path(__file__).parent.parent / "demo_city" / "spec.toml"


def fit_against_truth(
    folder: Path, simulation: Path, progress: bool, **sections: Any
) -> dict[str, Any]:
    """Fits a simulation, and adds to the run's summary how close it came."""
    run = fit(Spec(extends=simulation / "spec.toml", **sections), folder, progress=progress)
    summary = run.summary | {"recovery": recovery(run, simulation / "truth")}
    write_summary(folder, RUN, summary)
    report(folder)
    return summary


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
