"""`select_link`: who uses a link."""

from collections.abc import Sequence

import polars as pl

from taproute.answers.counters import ThroughLinks
from taproute.answers.periods import ALL
from taproute.answers.questions import (
    CLOCKS,
    NumberOrFile,
    answering,
    prepare_count,
    require_among,
    station_in,
)
from taproute.errors import InputError
from taproute.run.reopening import RunLike, as_run, reopen_model
from taproute.storage.output import PathLike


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
    require_among(clock, CLOCKS, "clock")
    model = reopen_model(opened := as_run(run))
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
        riders, passing, draws, periods = prepare_count(
            opened, model, clock, period, demand, expansion
        )
        table = ThroughLinks(riders, passing, links).table(draws, periods)
        return deliver(
            table.filter(pl.col("mean") > 0).sort("mean", descending=True, maintain_order=True)
        )
