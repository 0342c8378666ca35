"""`init` and `network`: from an agency's own files to ones that can be read and edited."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from taproute.errors import InputError
from taproute.guessing.guesses import Guesses
from taproute.guessing.layout import guess_layout
from taproute.guessing.spec_text import spec_text
from taproute.network.folder import COLUMNS
from taproute.network.gtfs.convert import REVIEW_FILE
from taproute.network.network import Network
from taproute.network.sources import parts_of, parts_warning, read_network, write_network
from taproute.notices import gathering
from taproute.spec.sections import Time
from taproute.spec.spec import Spec
from taproute.storage.output import new_folder, write_summary
from taproute.tables.cells import OVERFLOW, ROW, cleaned
from taproute.tables.encodings import stated_encoding
from taproute.tables.sources import Table
from taproute.tables.writing import new_file
from taproute.trips.source import as_tides, source_name, tables_of
from taproute.workflows.inputs import Inputs

PathLike = str | os.PathLike[str]
_NETWORK = "network"
_SAMPLE_ROWS, _TAIL_SHARE = 100_000, 0.001
_NIGHT = {"start": "03:00", "end": "27:00"}


def _sample(table: Table) -> pl.DataFrame:
    block = next((block for block in table.blocks(table.columns) if len(block)), None)
    if block is None:
        raise InputError(f"{table.label}: it has no rows. Export some trips.")
    return block.head(_SAMPLE_ROWS).drop(ROW, OVERFLOW).select(cleaned(pl.all()))


def _guess(spec: Spec, network: Network) -> Guesses:
    failures = []
    for table in tables_of(spec.data, network.find, []):
        if as_tides(spec.data, table):
            return Guesses()
        try:
            return guess_layout(_sample(table), network, table.label)
        except InputError as error:  # A workbook may open with a sheet of notes.
            failures.append(error)
    raise failures[0]


def _nested(values: dict[str, Any]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in values.items():
        table, _, name = key.rpartition(".")
        (data.setdefault(table, {}) if table else data)[name] = value
    return data


def _relative(path: PathLike, spec: PathLike) -> str:
    """Relative if they lie near each other, so that they can be moved together."""
    absolute = Path(path).expanduser().absolute()
    if absolute.anchor == (home := Path(spec).absolute().parent).anchor:
        relative = Path(os.path.relpath(absolute.parent.resolve() / absolute.name, home.resolve()))
        return (relative if relative.parts.count("..") <= 1 else absolute).as_posix()
    return absolute.as_posix()


def _window(tap_in: np.ndarray) -> dict[str, Any]:
    first, last = (
        int(edge) // 1800 * 30
        for edge in np.quantile(tap_in, [_TAIL_SHARE, 1 - _TAIL_SHARE], method="nearest")
    )
    start, end = (f"{minutes // 60:02d}:{minutes % 60:02d}" for minutes in (first, last + 30))
    return {"start": start, "end": end, "step_minutes": 30}


def init(
    trips: PathLike | Sequence[PathLike],
    network: PathLike,
    out: PathLike,
    *,
    encoding: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Looks at the files and writes a commented spec.

    Returns the `guesses`, any `questions` that only the user can settle, and what `check` would
    give as `facts`.
    """
    if Path(out).suffix != ".toml":
        raise InputError(f"{out}: init writes TOML. Give a name that ends in .toml.")
    given = [trips] if isinstance(trips, str | os.PathLike) else list(trips)
    files: dict[str, Any] = {
        "network": network,
        "trips": given[0] if len(given) == 1 else given,
    } | ({"encoding": encoding} if encoding else {})
    with (
        new_file(out, overwrite) as draft,
        stated_encoding((bare := Spec(data=files)).data.encoding),
    ):
        guesses, questions = _guess(bare, read_network(bare.data.network)), []
        data = files | _nested(guesses.values)
        try:
            tap_in = Inputs.load(Spec(data=data, time=_NIGHT)).trips.tap_in
        except InputError as error:
            if "data.date_order" not in str(error):
                raise
            questions = [
                'date_order = "day_first"  # or "month_first". The dates do not say: choose one.'
            ]
            data["date_order"] = "day_first"
            tap_in = Inputs.load(Spec(data=data | {"max_seconds": 1e9}, time=_NIGHT)).trips.tap_in
        time, written = _window(tap_in), Guesses()
        written.add("network", _relative(network, out), "")
        paths = [_relative(own, out) for own in given]
        written.add(
            "trips",
            paths[0] if len(paths) == 1 else paths,
            ""
            if guesses.values
            else "A TIDES fare_transactions table, which needs no further setting.",
        )
        if encoding:
            written.add("encoding", encoding, "")
        for key, value in guesses.values.items():
            written.add(key, value, guesses.reasons[key])
        draft.write_text(
            spec_text(written, time, "nearly all tap-ins fall between these", questions),
            encoding="utf-8",
        )
        facts = None if questions else Inputs.load(Spec(data=data, time=time)).facts
    return {
        "source": source_name(bare.data.trips),
        "guesses": guesses.values,
        "time": time,
        "questions": questions,
        "facts": facts,
    }


def export_network(
    network: PathLike,
    out: PathLike,
    *,
    date: Any = None,
    route_types: Sequence[int] = (),
    routes: Sequence[str] = (),
    encoding: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Writes a GTFS feed, or a network folder, as a plain network folder. Returns its summary."""
    gtfs = {"date": date, "route_types": tuple(route_types), "routes": tuple(routes)}
    data = Spec(data={"network": network, "gtfs": gtfs, "encoding": encoding}).data
    with (
        new_folder(out, _NETWORK, overwrite, replaces=[*COLUMNS, REVIEW_FILE]) as folder,
        gathering() as notices,
        stated_encoding(data.encoding),
    ):
        built = read_network(data.network, data.gtfs, Time(start="05:00", end="24:00"))
        write_network(built, folder)
        summary = {
            "stations": len(built.stations),
            "lines": len({pattern.line for pattern in built.patterns}),
            "patterns": len(built.patterns),
            "links": len(built.ride_seconds),
            "walks": len(built.walk_seconds) // 2,
            "parts": len(parts_of(built)),
            "notices": notices,
            "warnings": parts_warning(built),
        }
        write_summary(folder, _NETWORK, summary)
    return summary
