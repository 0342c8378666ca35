"""`simulate`: trips from the model, and the truth behind them."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from taproute.backends import select_backend
from taproute.model.synthetic import draw_demand, draw_trips, draw_truth
from taproute.network.paths_table import path_labels, paths_table
from taproute.results.draws import flow_costs, quantities
from taproute.results.labels import dimensions, label_table
from taproute.results.output import new_folder, write_summary
from taproute.results.summaries import TABLE_OF
from taproute.spec.spec import Spec, SpecLike, as_spec
from taproute.tables import write_csv
from taproute.workflows.inputs import load_model, save_spec

_SIMULATION = "simulation"


def simulate(spec: SpecLike, out: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Writes `trips.csv`, `truth/`, and a `spec.toml` that fits them. Returns that spec's path."""
    resolved = as_spec(spec)
    with new_folder(out, _SIMULATION, overwrite) as folder:
        simulate_into(folder, resolved)
    return Path(out) / "spec.toml"


def simulate_into(folder: Path, spec: Spec) -> None:
    rng = np.random.default_rng(spec.simulate.seed)
    with threadpool_limits(1):  # So that a seed means the same on any number of cores.
        model = load_model(spec)
        state = draw_truth(model, rng)
        demand = draw_demand(model, spec.simulate.trips, rng)
        trips, path = draw_trips(model, state, demand, select_backend(spec.sampler.backend), rng)
    # Gates record whole seconds, and no trip that takes none.
    trips = replace(trips, seconds=np.maximum(trips.seconds.round(), 1))

    intervals = len(spec.time.labels)
    users = np.bincount(
        path * intervals + trips.interval(spec.time), minlength=len(model.paths) * intervals
    )
    flow = model.routing.matrix.T @ users.reshape(-1, intervals)
    truth = quantities(model, state) | {
        name: flow[own].astype(int) for name, own in flow_costs(model).items()
    }

    folder.mkdir(exist_ok=True)
    save_spec(spec, folder, "trips.csv")
    write_csv(trips.table(model.paths.network), folder / "trips.csv")
    (truth_folder := folder / "truth").mkdir()
    axes = dimensions(model)
    for name, table in TABLE_OF.items():
        values = label_table(axes[name]).with_columns(truth=truth[name].ravel())
        write_csv(values, truth_folder / f"{table}.csv")
    write_csv(paths_table(model.paths), truth_folder / "paths.csv")
    path_labels(model.paths)[path].write_parquet(truth_folder / "trip_paths.parquet")
    write_summary(folder, _SIMULATION, {"trips": len(trips), "seed": spec.simulate.seed})
