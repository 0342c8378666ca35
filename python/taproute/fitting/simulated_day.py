"""`simulate`: trips from the model, and the truth behind them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from taproute.backends import select_backend
from taproute.fitting.inputs import load_model
from taproute.model.choice.cells import cell_keys, gather_cells
from taproute.model.flows import Flows
from taproute.model.simulation import draw_demand, draw_trips, draw_truth
from taproute.network.paths.table import path_labels, paths_table
from taproute.run.labels import dimensions, label_table
from taproute.run.recorder import quantities
from taproute.run.saving import save_model
from taproute.run.tables import TABLE_OF
from taproute.spec.spec import Spec
from taproute.storage.output import write_summary
from taproute.tables.writing import write_csv

SIMULATION = "simulation"


def simulate_into(folder: Path, spec: Spec) -> None:
    rng, backend = np.random.default_rng(spec.simulate.seed), select_backend(spec.sampler.backend)
    with threadpool_limits(1):  # So that a seed means the same on any number of cores.
        model = load_model(spec)
        state = draw_truth(model, rng)
        demand = draw_demand(model, spec.simulate.trips, rng)
        trips, path = draw_trips(model, state, demand, backend, rng)
    # Gates round both taps down, and record no trip that takes no time.
    step, start = spec.travel_time.rounding_step or 1, 60 * spec.time.start_minutes.start
    taps = trips.tap_in - start + 0.5 + np.array([[0], [1]]) * trips.seconds
    tap_in, tap_out = start + step * (taps // step)
    trips = replace(
        trips, tap_in=tap_in, seconds=np.clip(tap_out - tap_in, step, spec.data.max_seconds)
    )

    cells, _ = gather_cells(model, trips)
    _, cell = np.unique(cell_keys(model, trips), return_inverse=True)
    row = cells.cell_rows[cell] + path - cells.row_path[cells.cell_rows[cell]]
    flows = Flows(model, cells, backend)
    on_rows = np.bincount(row, minlength=len(cells.row_path)).astype(float)
    truth = quantities(model, state) | flows.draw(on_rows, rng)

    folder.mkdir(exist_ok=True)
    save_model(model, folder, "trips.csv")
    write_csv(trips.table(model.paths.network), folder / "trips.csv")
    (truth_folder := folder / "truth").mkdir()
    axes = dimensions(model)
    for name, table in TABLE_OF.items():
        values = label_table(axes[name]).with_columns(truth=truth[name].ravel())
        write_csv(values, truth_folder / f"{table}.csv")
    write_csv(paths_table(model.paths), truth_folder / "paths.csv")
    path_labels(model.paths)[path].write_parquet(truth_folder / "trip_paths.parquet")
    write_summary(folder, SIMULATION, {"trips": len(trips), "seed": spec.simulate.seed})
