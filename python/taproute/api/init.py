"""`init` and `network`: from an agency's own files to ones that can be read and edited."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from taproute.errors import AmbiguousDatesError, InputError
from taproute.fitting.inputs import Inputs
from taproute.inputs.detect.export import guess_export, time_window
from taproute.inputs.detect.guesses import Guesses
from taproute.inputs.detect.spec_text import nested_settings, path_in_spec, spec_text
from taproute.inputs.trips.source import source_name
from taproute.network.sources import read_network
from taproute.spec.spec import Spec
from taproute.storage.output import PathLike
from taproute.tables.encodings import stated_encoding
from taproute.tables.writing import new_file

_NIGHT = {"start": "03:00", "end": "27:00"}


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
        guesses, questions = guess_export(bare, read_network(bare.data.network)), []
        data = files | nested_settings(guesses.values)
        try:
            tap_in = Inputs.load(Spec(data=data, time=_NIGHT)).trips.tap_in
        except AmbiguousDatesError:
            questions = [
                'date_order = "day_first"  # or "month_first". The dates do not say: choose one.'
            ]
            data["date_order"] = "day_first"
            tap_in = Inputs.load(Spec(data=data | {"max_seconds": 1e9}, time=_NIGHT)).trips.tap_in
        time, written = time_window(tap_in), Guesses()
        written.add("network", path_in_spec(network, out), "")
        paths = [path_in_spec(own, out) for own in given]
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
