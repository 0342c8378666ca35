"""Likely stations for the names that match none. They are for review, and are never applied."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl
from rapidfuzz import fuzz, process

from taproute.network.network import Network
from taproute.tables.loose_names import loose_keys
from taproute.tables.writing import new_file, write_csv

_LEAST_LIKENESS = 60


def write_proposals(unknown_names: Mapping[str, int], network: Network, file: Path) -> bool:
    """Writes rows for `aliases.csv`, commonest first. It returns whether there were any.

    A file that is already there is left alone, as it may have been reviewed.
    """
    keys = [next(loose_keys(name)) for name in network.names]
    rows = []
    for name, count in sorted(unknown_names.items(), key=lambda entry: (-entry[1], entry[0])):
        key = next(loose_keys(name))
        match = process.extractOne(key, keys, scorer=fuzz.WRatio, score_cutoff=_LEAST_LIKENESS)
        if match:
            _, likeness, station = match
            rows.append(
                (name, network.stations[station], network.names[station], round(likeness), count)
            )
    if not rows or file.exists():
        return False
    table = pl.DataFrame(
        rows, ["alias", "station", "station_name", "likeness", "rows"], orient="row"
    )
    with new_file(file, overwrite=False) as draft:
        write_csv(table, draft)
    return True
