"""`scenario`: what a change to the network would do to flows and journey times."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from taproute.answers.cell_tables import NumberOrFile
from taproute.answers.periods import Periods
from taproute.answers.questions import reading_for
from taproute.answers.scenarios.changed_network import change_network
from taproute.answers.scenarios.changes import read_changes
from taproute.answers.scenarios.comparison import Scenario, compare_networks
from taproute.answers.scenarios.pipeline import (
    MAP_FILE,
    SCENARIO,
    require_terms_for_new_paths,
    scenario_demand,
    write_scenario,
)
from taproute.notices import notice
from taproute.run.reopening import RunLike, as_run, reopen_model
from taproute.run.stored_draws import stored_draws
from taproute.storage.output import PathLike, new_folder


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
    run = as_run(run)
    model = reopen_model(run)
    require_terms_for_new_paths(run, model)
    folder = new_folder(out, SCENARIO, overwrite, [MAP_FILE]) if out else nullcontext()
    with folder as draft, reading_for(run, model):
        changes, source = read_changes(change)
        changed = change_network(model, changes, source)
        periods = Periods.parse(period, model.spec.time)
        if model.spec.data.paths:
            notice("The run used your own paths. Here they are generated, both before and after.")
        cells, passengers = scenario_demand(run, model, changed.network, demand, expansion)
        comparison = compare_networks(model, stored_draws(run), changed, cells, passengers, periods)
        if draft:
            write_scenario(comparison, changes, changed.network, draft, out)
    return comparison
