"""A run's model and trips, rebuilt from the run folder alone."""

import os
from pathlib import Path
from typing import Any

from taproute.errors import InputError
from taproute.inputs.trips.holdout import hold_out
from taproute.inputs.trips.ledger import Ledger
from taproute.inputs.trips.reading import TripReader
from taproute.inputs.trips.trips import Trips
from taproute.model.build import build_model
from taproute.model.model import Model
from taproute.network.paths.table import read_paths, with_variants
from taproute.network.sources import read_network
from taproute.run.folder import (
    HELD_OUT,
    SPEC,
    TRIPS,
    Run,
    intact_file,
    open_posterior,
    stored_values,
)
from taproute.run.labels import dimensions
from taproute.spec.spec import Spec, as_spec, spec_error
from taproute.tables.encodings import stated_encoding

RunLike = Run | str | os.PathLike[str]


def as_run(run: RunLike) -> Run:
    return run if isinstance(run, Run) else Run(run)


def reopen_model(run: Run) -> Model:
    spec = as_spec(run.folder / SPEC)
    # The stored paths, not new ones: a later release may generate others.
    paths = read_paths(
        intact_file(run, "tables/paths.csv"),
        read_network(spec.data.network),
        spec.paths.pool_parallel_lines,
    )
    if (run.folder / "tables" / "path_variants.csv").exists():
        paths = with_variants(paths, run.table("path_variants"))
    with stated_encoding(spec.data.encoding):
        model = build_model(spec, paths)
    axes = dimensions(model)
    with open_posterior(run) as posterior:
        for axis in (*axes["cost"], *axes["coefficient"]):
            for key, labels in axis.coordinates().items():
                if stored_values(posterior[key]) != labels.tolist():
                    raise InputError(
                        f"{run.folder}: its spec, network or paths no longer match its draws (in "
                        f"{key}). Restore them, or fit again."
                    )
    return model


def reader_like(run: Run, model: Model, trips: Any) -> TripReader:
    """For other trips: read as the run's own were, in the plain layout, or as a spec says."""
    if isinstance(trips, str | os.PathLike) and Path(trips).suffix.lower() == ".toml":
        if (own := as_spec(trips)).data.trips is None:
            raise spec_error(own, "data.trips", "missing. Name the file of trips.")
        return TripReader(own.data, model.spec.time, model.paths, model.factorisation.groups)
    facts, spec = run.summary["data"], run.folder / SPEC
    reading = facts.get("reading", {"columns": facts["columns"]})
    # The days to fit were chosen for the fit; these trips are wanted whatever their day.
    chosen = {key: own for key, own in reading.get("filter", {}).items() if key in ("keep", "drop")}
    columns = {key: own for key, own in reading.get("columns", {}).items() if key != "day"}
    like_the_run = Spec(
        extends=spec, data=reading | {"filter": chosen, "columns": columns, "trips": trips}
    ).data
    plain = Spec(extends=spec, data={"trips": trips}).data
    return TripReader(like_the_run, model.spec.time, model.paths, model.factorisation.groups, plain)


def stored_trips(run: Run, model: Model, name: str = TRIPS) -> TripReader:
    data = model.spec.data.model_copy(update={"trips": intact_file(run, name)})
    return TripReader(data, model.spec.time, model.paths, model.factorisation.groups)


def trips_to_check(run: Run, model: Model) -> TripReader:
    """The held-out trips if there are any, else the fitted ones."""
    return stored_trips(run, model, HELD_OUT if run.summary["data"]["held_out"] else TRIPS)


def fitted_trips(run: Run, model: Model) -> Trips:
    trips, _ = stored_trips(run, model).read()
    return (
        trips.subset(~hold_out(model.spec, trips, model.paths))
        if (run.folder / HELD_OUT).exists()
        else trips
    )


def trips_to_score(run: Run, model: Model, given: Any) -> tuple[Trips, Ledger, str]:
    if given is not None:
        with stated_encoding(model.spec.data.encoding):
            return *reader_like(run, model, given).read(), "given"
    kind = "held out" if run.summary["data"]["held_out"] else "fitted"
    return *trips_to_check(run, model).read(), kind
