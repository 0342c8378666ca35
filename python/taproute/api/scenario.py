"""`scenario`: what a change to the network would do to flows and journey times."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from taproute.answers.demand import read_matrix
from taproute.answers.geojson import write_geojson
from taproute.answers.periods import Periods
from taproute.answers.questions import NumberOrFile, cell_values, reading_for
from taproute.answers.scenarios.comparison import Scenario, compare_networks
from taproute.answers.scenarios.loading import changed_network
from taproute.builtins.utility_terms import PathAttribute
from taproute.errors import InputError
from taproute.model.choice.cells import cell_keys
from taproute.notices import notice
from taproute.run.reopening import RunLike, as_run, fitted_trips, reopen_model
from taproute.run.stored_draws import stored_draws
from taproute.storage.output import PathLike, new_folder, write_summary
from taproute.tables.writing import write_csv

_SCENARIO, _MAP, _DECIMALS = "scenario", "link_flows.geojson", 5


def scenario(
    run: RunLike,
    change: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    period: str | Sequence[str] = (),
    expansion: NumberOrFile = 1,
    demand: PathLike | None = None,
    overwrite: bool = False,
) -> Scenario:
    """Loads the fitted trips, or an O-D matrix, on the network before and after a change.

    Crowding, and any change in demand, are not modelled. `out` names a folder for the tables.
    """
    model = reopen_model(opened := as_run(run))
    for name in (name for name, term in model.terms.items() if isinstance(term, PathAttribute)):
        raise InputError(
            f"{opened.folder}: utility.{name} is given path by path, so new paths would have no "
            "value. Fit with a link_attribute in its place."
        )
    folder = new_folder(out, _SCENARIO, overwrite, [_MAP]) if out else nullcontext()
    with folder as draft, reading_for(opened, model):
        (changes, changed), periods = (
            changed_network(model, change),
            Periods.of(period, model.spec.time),
        )
        if model.spec.data.paths:
            notice("The run used your own paths. Here they are generated, both before and after.")
        if demand:
            cells, passengers = read_matrix(
                Path(demand), changed.network, model.spec.time, model.factorisation.groups
            )
        else:
            trips = fitted_trips(opened, model)
            _, firsts, counts = np.unique(
                cell_keys(model, trips), return_index=True, return_counts=True
            )
            cells, passengers = trips.subset(firsts), counts.astype(float)
            if changes.add_station:
                notice(
                    "No fitted trip starts or ends at a new station. To add some, pass --demand."
                )
        passengers = passengers * cell_values(expansion, "factor", changed.network, model)(cells)
        found = compare_networks(
            model, stored_draws(opened), changed.network, changed.closed, cells, passengers, periods
        )
        if draft:
            for name in ("link_flows", "journey_times", "stranded"):
                write_csv(getattr(found, name), draft / f"{name}.csv", _DECIMALS)
            if changed.network.coordinates:
                write_geojson(found.link_flows, changed.network, draft / _MAP, out)
            write_summary(
                draft,
                _SCENARIO,
                {"change": changes.model_dump(exclude_defaults=True), **found.summary},
            )
    return found
