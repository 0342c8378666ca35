"""`revenue`: use and fares by line or operator."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from taproute.answers.demand import per_cell
from taproute.answers.periods import ALL
from taproute.answers.questions import (
    NumberOrFile,
    answering,
    cell_values,
    prepare_count,
    require_among,
)
from taproute.answers.usage import BASES, Usage, link_lengths, read_operators
from taproute.errors import InputError
from taproute.notices import notice
from taproute.run.labels import link_table
from taproute.run.reopening import RunLike, as_run, reopen_model
from taproute.storage.output import PathLike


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
    model = reopen_model(opened := as_run(run))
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
        riders, _, draws, periods = prepare_count(
            opened, model, "tap_in", period, demand, expansion
        )
        owners = read_operators(Path(operators), riders.lines) if operators else riders.lines
        paid = per_cell(riders.keys, fares(riders.demand.trips)) if fares else None
        return deliver(
            Usage(riders, owners, km, paid, chosen).table(
                draws, periods, "operator" if operators else "line"
            )
        )
