"""`init`: a commented spec, guessed from an agency's own files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from taproute.arrays import Floats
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

_WHOLE_DAY = {"start": "03:00", "end": "27:00"}
"""A service day, from one night to the next."""
_DATE_QUESTION = 'date_order = "day_first"  # or "month_first". The dates do not say: choose one.'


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
    trip_files = [trips] if isinstance(trips, str | os.PathLike) else list(trips)
    stated: dict[str, Any] = {"network": network, "trips": _alone_or_listed(trip_files)}
    if encoding:
        stated["encoding"] = encoding

    with new_file(out, overwrite) as draft:
        bare = Spec(data=stated)
        with stated_encoding(bare.data.encoding):
            guesses = guess_export(bare, read_network(bare.data.network))
            data = stated | nested_settings(guesses.values)
            tap_in, questions = _read_tap_ins(data)
            time = time_window(tap_in)
            settings = _settings_to_write(out, network, trip_files, encoding, guesses)
            text = spec_text(settings, time, "nearly all tap-ins fall between these", questions)
            draft.write_text(text, encoding="utf-8")
            facts = None if questions else Inputs.load(Spec(data=data, time=time)).facts
    return {
        "source": source_name(bare.data.trips),
        "guesses": guesses.values,
        "time": time,
        "questions": questions,
        "facts": facts,
    }


def _read_tap_ins(data: dict[str, Any]) -> tuple[Floats, list[str]]:
    """The whole day's tap-ins, and any questions that reading them raised."""
    try:
        return Inputs.load(Spec(data=data, time=_WHOLE_DAY)).trips.tap_in, []
    except AmbiguousDatesError:
        # Either order gives the times of day. The wrong one may make a trip seem to last a month.
        either_order = data | {"date_order": "day_first", "max_seconds": 1e9}
        return Inputs.load(Spec(data=either_order, time=_WHOLE_DAY)).trips.tap_in, [_DATE_QUESTION]


def _settings_to_write(
    out: PathLike,
    network: PathLike,
    trip_files: list[PathLike],
    encoding: str | None,
    guesses: Guesses,
) -> Guesses:
    """The spec's `data` section: what the user stated, and then the guesses with their reasons."""
    settings = Guesses()
    settings.add("network", path_in_spec(network, out), "")
    trips_comment = ""
    if not guesses.values:
        trips_comment = "A TIDES fare_transactions table, which needs no further setting."
    trip_paths = [path_in_spec(file, out) for file in trip_files]
    settings.add("trips", _alone_or_listed(trip_paths), trips_comment)
    if encoding:
        settings.add("encoding", encoding, "")
    for key, value in guesses.values.items():
        settings.add(key, value, guesses.reasons[key])
    return settings


def _alone_or_listed(files: list[Any]) -> Any:
    """A spec names one file as it is, and several as a list."""
    return files[0] if len(files) == 1 else files
