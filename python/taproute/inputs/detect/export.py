"""Guessing how to read an export, from a sample of its rows."""

from typing import Any

import numpy as np
import polars as pl

from taproute.errors import InputError
from taproute.inputs.detect.guesses import Guesses
from taproute.inputs.detect.layout import guess_layout
from taproute.inputs.trips.source import as_tides, tables_of
from taproute.network.network import Network
from taproute.spec.spec import Spec
from taproute.tables.sources import Table
from taproute.tables.values import OVERFLOW, ROW, cleaned

_SAMPLE_ROWS = 100_000

_TAIL_SHARE = 0.001


def _sample(table: Table) -> pl.DataFrame:
    chunk = next((chunk for chunk in table.chunks(table.columns) if len(chunk)), None)
    if chunk is None:
        raise InputError(f"{table.label}: it has no rows. Export some trips.")
    return chunk.head(_SAMPLE_ROWS).drop(ROW, OVERFLOW).select(cleaned(pl.all()))


def guess_export(spec: Spec, network: Network) -> Guesses:
    failures = []
    for table in tables_of(spec.data, network.find, []):
        if as_tides(spec.data, table):
            return Guesses()
        try:
            return guess_layout(_sample(table), network, table.label)
        except InputError as error:  # A workbook may open with a sheet of notes.
            failures.append(error)
    raise failures[0]


def time_window(tap_in: np.ndarray) -> dict[str, Any]:
    first, last = (
        int(edge) // 1800 * 30
        for edge in np.quantile(tap_in, [_TAIL_SHARE, 1 - _TAIL_SHARE], method="nearest")
    )
    start, end = (f"{minutes // 60:02d}:{minutes % 60:02d}" for minutes in (first, last + 30))
    return {"start": start, "end": end, "step_minutes": 30}
