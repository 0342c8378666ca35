"""Guessing how to read an export, from a sample of its rows."""

from typing import Any

import numpy as np
import polars as pl

from taproute.errors import InputError, NoStationsError
from taproute.inputs.detect.guesses import Guesses
from taproute.inputs.detect.layout import guess_layout
from taproute.inputs.trips.source import FILE_COLUMN, as_tides, file_name, open_trip_tables
from taproute.network.network import Network
from taproute.spec.spec import Spec
from taproute.tables.sources import Table
from taproute.tables.values import OVERFLOW, ROW, cleaned

_SAMPLE_ROWS = 100_000
_MOST_FILES_SAMPLED = 8
_TAIL_FRACTION = 0.001
"""So much of the tap-ins may fall before the guessed hours, and as much after them."""
_STEP_MINUTES = 30


def _sample(tables: list[Table]) -> pl.DataFrame:
    """The first rows of tables that have the same columns, as trimmed text, with their files."""
    samples = []
    for table in tables:
        chunk = next((chunk for chunk in table.chunks(table.columns) if len(chunk)), None)
        if chunk is not None:
            rows = chunk.head(_SAMPLE_ROWS // len(tables)).drop(ROW, OVERFLOW)
            samples.append(
                rows.select(cleaned(pl.all()), pl.lit(file_name(table)).alias(FILE_COLUMN))
            )
    if not samples:
        raise InputError(f"{tables[0].label}: it has no rows. Export some trips.")
    return pl.concat(samples)


def guess_export(spec: Spec, network: Network) -> Guesses:
    """The settings for the first table that looks like trips. A TIDES table needs none."""
    failures = []
    tables = open_trip_tables(spec.data, network.find.loosely(), [])
    for table in tables:
        if as_tides(spec.data, table):
            return Guesses()
        # Entries and exits may be in separate files, so those are sampled together if need be.
        alike = [other for other in tables if other.columns == table.columns]
        if table is not alike[0]:
            continue
        attempts = [[table], alike] if 1 < len(alike) <= _MOST_FILES_SAMPLED else [[table]]
        for sampled in attempts:
            try:
                return guess_layout(_sample(sampled), network, table.label)
            except InputError as error:  # A workbook may open with a sheet of notes.
                failures.append(error)
    telling = [error for error in failures if not isinstance(error, NoStationsError)]
    raise (telling or failures)[0]


def time_window(tap_in: np.ndarray) -> dict[str, Any]:
    """The `time` section whose intervals cover nearly all these tap-ins."""
    earliest, latest = np.quantile(tap_in, [_TAIL_FRACTION, 1 - _TAIL_FRACTION], method="nearest")
    first_interval = int(earliest) // (60 * _STEP_MINUTES)
    last_interval = int(latest) // (60 * _STEP_MINUTES)
    return {
        "start": _interval_start(first_interval),
        "end": _interval_start(last_interval + 1),
        "step_minutes": _STEP_MINUTES,
    }


def _interval_start(interval: int) -> str:
    """When an interval starts, as `HH:MM`, counting intervals from midnight."""
    hours, minutes = divmod(interval * _STEP_MINUTES, 60)
    return f"{hours:02d}:{minutes:02d}"
