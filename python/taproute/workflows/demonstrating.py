"""`demo`: the bundled city simulated, fitted, and scored against the truth."""

import os
from pathlib import Path

from taproute.results.output import new_folder, write_summary
from taproute.results.recovery import recovery
from taproute.results.run import RUN, Run
from taproute.spec.spec import Spec, as_spec
from taproute.workflows.fitting import fit_into
from taproute.workflows.progress import say
from taproute.workflows.simulating import simulate_into

DEMO_SPEC = Path(__file__).parent.parent / "demo_city" / "spec.toml"


def fit_simulation(spec: Spec, out: str | os.PathLike[str], overwrite: bool, progress: bool) -> Run:
    with new_folder(out, RUN, overwrite) as folder:
        say(f"Simulating {spec.simulate.trips:,} trips", progress)
        (simulation := folder / "simulation").mkdir()
        simulate_into(simulation, spec)
        fit_into(folder, as_spec(simulation / "spec.toml"), progress)
        run = Run(folder)
        write_summary(folder, RUN, run.summary | {"recovery": recovery(run, simulation / "truth")})
    return Run(out)


def demo(out: str | os.PathLike[str], *, overwrite: bool = False, progress: bool = True) -> Run:
    """Fits a day in an invented city. `summary["recovery"]` says how close the run came."""
    return fit_simulation(as_spec(DEMO_SPEC), out, overwrite, progress)
