"""`init`: a commented spec, guessed from an agency's own files."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from taproute.errors import AmbiguousDatesError, InputError
from taproute.fitting.inputs import Inputs
from taproute.inputs.detect.aliases import write_proposals
from taproute.inputs.detect.export import guess_export, time_window
from taproute.inputs.detect.guesses import Guesses
from taproute.inputs.detect.spec_text import nested_settings, path_in_spec, spec_text
from taproute.inputs.trips.source import source_name
from taproute.network.network import Network
from taproute.network.sources import has_code_page, read_network
from taproute.spec.spec import Spec
from taproute.storage.output import PathLike
from taproute.tables.encodings import CODE_PAGES, stated_encoding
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
    give as `facts`. `proposed_aliases` names a file of likely matches for any unknown stations.
    """
    if Path(out).suffix != ".toml":
        raise InputError(f"{out}: init writes TOML. Give a name that ends in .toml.")
    trip_files = [trips] if isinstance(trips, str | os.PathLike) else list(trips)
    stated: dict[str, Any] = {"network": network, "trips": _alone_or_listed(trip_files)}
    if encoding:
        stated["encoding"] = encoding

    with new_file(out, overwrite) as draft:
        guesses, known_network = _guess_in_any_encoding(stated)
        _try_operating_dates(stated | nested_settings(guesses.values), guesses)
        data = stated | nested_settings(guesses.values)
        whole_day, questions = _read_whole_day(data)
        time = time_window(whole_day.trips.tap_in)
        settings = _settings_to_write(out, network, trip_files, encoding, guesses)
        text = spec_text(settings, time, "nearly all tap-ins fall between these", questions)
        draft.write_text(text, encoding="utf-8")
        facts = None
        if not questions:
            facts = Inputs.load(Spec(data=data, time=time)).facts
        proposals = Path(out).with_suffix(".proposed_aliases.csv")
        has_proposals = write_proposals(whole_day.ledger.unknown_names, known_network, proposals)
    return {
        "source": source_name(Spec(data=stated).data.trips),
        "guesses": guesses.values,
        "time": time,
        "questions": questions,
        "facts": facts,
        "proposed_aliases": str(proposals) if has_proposals else None,
    }


def _guess_in_any_encoding(stated: dict[str, Any]) -> tuple[Guesses, Network]:
    """If no station is found, a network that is not Unicode is tried in each other code page."""

    def guess(encoding: str | None) -> tuple[Guesses, Network]:
        spec = Spec(data=stated | {"encoding": encoding})
        with stated_encoding(spec.data.encoding):
            network = read_network(spec.data.network)
            return guess_export(spec, network), network

    try:
        return guess(stated.get("encoding"))
    except InputError as error:
        failure = error
    if "encoding" not in stated and has_code_page(Spec(data=stated).data.network):
        for encoding in CODE_PAGES:
            with suppress(InputError):
                guesses, network = guess(encoding)
                guesses.add("encoding", encoding, "in this, the network has the export's stations")
                return guesses, network
    raise failure


def _try_operating_dates(data: dict[str, Any], guesses: Guesses) -> None:
    """Where taps have their date apart, it is the day of service if that pairs more of them."""
    if not {"columns.station", "columns.date"} <= set(guesses.values):
        return
    by_calendar, by_service = (
        len(_read_whole_day(data | {"operating_dates": choice})[0].trips)
        for choice in (False, True)
    )
    if by_service > by_calendar:
        reason = (
            f"{by_service - by_calendar:,} more trips are found if the date holds past midnight"
        )
        guesses.add("operating_dates", True, reason)


def _read_whole_day(data: dict[str, Any]) -> tuple[Inputs, list[str]]:
    """The whole day's trips, and any questions that reading them raised."""
    try:
        return Inputs.load(Spec(data=data, time=_WHOLE_DAY)), []
    except AmbiguousDatesError:
        # Either order gives the times of day. The wrong one may make a trip seem to last a month.
        either_order = data | {"date_order": "day_first", "max_seconds": 1e9}
        return Inputs.load(Spec(data=either_order, time=_WHOLE_DAY)), [_DATE_QUESTION]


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
