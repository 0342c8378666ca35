"""A run's model, rebuilt from the run folder alone."""

import os

from taproute.errors import InputError
from taproute.model.model import Model, build_model
from taproute.network.folder import read_network
from taproute.network.paths_table import read_paths
from taproute.results.labels import dimensions
from taproute.results.run import Run
from taproute.spec.spec import as_spec

RunLike = Run | str | os.PathLike[str]


def as_run(run: RunLike) -> Run:
    return run if isinstance(run, Run) else Run(run)


def model_of(run: Run) -> Model:
    spec = as_spec(run.folder / "spec.toml")
    # The stored paths, not new ones: a later release may generate others.
    model = build_model(
        spec,
        read_paths(
            run.folder / "tables" / "paths.csv",
            read_network(spec.data.network),
            spec.paths.pool_parallel_lines,
        ),
    )
    axes = dimensions(model)
    for axis in (*axes["cost"], *axes["coefficient"]):
        for key, labels in axis.coordinates().items():
            if run.posterior[key].to_numpy().tolist() != labels.tolist():
                raise InputError(
                    f"{run.folder}: its spec, network or paths no longer match its draws (in "
                    f"{key}). Restore them, or fit again."
                )
    return model
