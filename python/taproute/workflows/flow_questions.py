"""`flows`, `select_link` and `revenue`: totals over passengers, with intervals."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from taproute.answers.counting import COUNTS, AtStations, OnLinks, PassingClock, ThroughLinks
from taproute.answers.demand import per_cell
from taproute.answers.rides import Riders
from taproute.answers.totals import ALL, Periods
from taproute.answers.usage import BASES, Usage, link_lengths, read_operators
from taproute.errors import InputError
from taproute.model.model import Model
from taproute.notices import notice
from taproute.results.labels import link_table
from taproute.results.run import Run
from taproute.results.stored_draws import Draw, stored_draws, summed_draws
from taproute.workflows.asking import (
    NumberOrFile,
    PathLike,
    answering,
    cell_values,
    demand_of,
    require_among,
    station_in,
)
from taproute.workflows.reopening import RunLike, as_run, model_of

_CLOCKS = ("tap_in", "passing")
_MOST_DRAWS, _FEWEST_DRAWS, _PASSENGERS_FOLLOWED = 200, 40, 50_000_000


def _prepared(
    run: Run,
    model: Model,
    clock: str,
    period: str | Sequence[str],
    demand: PathLike | None,
    expansion: NumberOrFile,
) -> tuple[Riders, PassingClock | None, list[Draw], Periods]:
    riders, time = Riders(model, demand_of(run, model, demand, expansion)), model.spec.time
    if clock == "tap_in":
        return riders, None, stored_draws(run, _MOST_DRAWS), Periods.of(period, time)
    affordable = _PASSENGERS_FOLLOWED // len(riders.demand.trips)
    passing = PassingClock(
        riders, draws := stored_draws(run, min(max(affordable, _FEWEST_DRAWS), _MOST_DRAWS))
    )
    return riders, passing, draws, Periods.of(period, time, passing.extra_intervals)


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
    require_among(clock, _CLOCKS, "clock")
    model = model_of(opened := as_run(run))
    with answering(opened, model, out, overwrite) as deliver:
        if (by, clock, demand) == ("link", "tap_in", None) and expansion in (1, "1"):
            periods = Periods.of(period, model.spec.time)
            stored = summed_draws(opened, "link_flow", periods.membership)
            return deliver(periods.table(link_table(model.paths.network), stored))
        riders, passing, draws, periods = _prepared(opened, model, clock, period, demand, expansion)
        counter = OnLinks(riders, passing) if by == "link" else AtStations(riders, passing, by)
        return deliver(counter.table(draws, periods))


def select_link(
    run: RunLike,
    from_station: str,
    to_station: str,
    line: str | None = None,
    *,
    period: str | Sequence[str] = ALL,
    clock: str = "tap_in",
    expansion: NumberOrFile = 1,
    demand: PathLike | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pl.DataFrame:
    """Who uses a link, by origin and destination, busiest first. Without `line`, on any line."""
    require_among(clock, _CLOCKS, "clock")
    model = model_of(opened := as_run(run))
    network = model.paths.network
    start, end = (station_in(network, name, opened) for name in (from_station, to_station))
    leaving = [link for link in network.ride_seconds if link.start == start]
    if not (links := [link for link in leaving if link.end == end and line in (None, link.line)]):
        valid = "; ".join(f"{link.line} to {network.stations[link.end]}" for link in leaving)
        raise InputError(
            f"{opened.folder}: no link from {from_station!r} to "
            f"{to_station!r}{f' on {line!r}' if line else ''}. Links from there: {valid or 'none'}."
        )
    with answering(opened, model, out, overwrite) as deliver:
        riders, passing, draws, periods = _prepared(opened, model, clock, period, demand, expansion)
        table = ThroughLinks(riders, passing, links).table(draws, periods)
        return deliver(
            table.filter(pl.col("mean") > 0).sort("mean", descending=True, maintain_order=True)
        )


def revenue(
    run: RunLike,
    fare: NumberOrFile | None = None,
    *,
    basis: str | None = None,
    operators: PathLike | None = None,
    lengths: PathLike | None = None,
    period: str | Sequence[str] = ALL,
    expansion: NumberOrFile = 1,
    demand: PathLike | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pl.DataFrame:
    """Boardings, passenger-minutes, passenger-km and fare revenue, by line or operator.

    `fare` is flat, or a file by origin and destination. It is divided among a journey's rides by
    `basis`: `km` (the default, where lengths are known), `minutes` or `boardings`.
    """
    require_among(basis or "km", BASES, "basis")
    model = model_of(opened := as_run(run))
    with answering(opened, model, out, overwrite) as deliver:
        km = link_lengths(model, Path(lengths) if lengths else None)
        if len(unknown := link_table(model.paths.network).filter(np.isnan(km))):
            problem = "{:,} link(s) have no length, such as {} from {} to {}".format(
                len(unknown), *unknown.row(0)
            )
            if basis == "km":
                raise InputError(
                    f"{lengths or opened.folder}: {problem}. List them in --lengths, or choose "
                    "another basis."
                )
            notice(f"{problem}, so there are no passenger-km. List them in --lengths.")
        chosen = basis or ("minutes" if len(unknown) else "km")
        if fare is not None and not basis:
            notice(f"Each fare is divided among its journey's rides by {chosen}.")
        fares = None if fare is None else cell_values(fare, "fare", model.paths.network, model)
        riders, _, draws, periods = _prepared(opened, model, "tap_in", period, demand, expansion)
        owners = read_operators(Path(operators), riders.lines) if operators else riders.lines
        paid = per_cell(riders.keys, fares(riders.demand.trips)) if fares else None
        return deliver(
            Usage(riders, owners, km, paid, chosen).table(
                draws, periods, "operator" if operators else "line"
            )
        )
