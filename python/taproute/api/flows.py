"""`flows`, `select_link` and `revenue`: totals over passengers, with intervals."""

from collections.abc import Sequence

import polars as pl

from taproute.answers.counters import COUNTS, AtStations, OnLinks
from taproute.answers.periods import Periods
from taproute.answers.questions import (
    CLOCKS,
    NumberOrFile,
    answering,
    prepare_count,
    require_among,
)
from taproute.run.labels import link_table
from taproute.run.reopening import RunLike, as_run, reopen_model
from taproute.run.stored_draws import summed_draws
from taproute.storage.output import PathLike


def flows(
    run: RunLike,
    by: str = "link",
    *,
    period: str | Sequence[str] = (),
    clock: str = "tap_in",
    expansion: NumberOrFile = 1,
    demand: PathLike | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pl.DataFrame:
    """Passengers by `link`, `line`, `interchange`, `boarding` or `alighting`.

    A `period` is "07:00-09:30" or "all"; with none, each interval has a row. The `passing` clock
    counts passengers when they get there. `demand` names an O-D matrix to load in place of the
    fitted trips. `out` may end in .csv, .parquet or .geojson.
    """
    require_among(by, COUNTS, "by")
    require_among(clock, CLOCKS, "clock")
    model = reopen_model(opened := as_run(run))
    with answering(opened, model, out, overwrite) as deliver:
        if (by, clock, demand) == ("link", "tap_in", None) and expansion in (1, "1"):
            periods = Periods.of(period, model.spec.time)
            stored = summed_draws(opened, "link_flow", periods.membership)
            return deliver(periods.table(link_table(model.paths.network), stored))
        riders, passing, draws, periods = prepare_count(
            opened, model, clock, period, demand, expansion
        )
        counter = OnLinks(riders, passing) if by == "link" else AtStations(riders, passing, by)
        return deliver(counter.table(draws, periods))
