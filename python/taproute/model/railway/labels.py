"""What each of a railway's quantities is, as `tables/railway.csv` names it."""

from collections import Counter

import polars as pl

from taproute.model.railway.railway import Railway
from taproute.network.network import WALK, Network

_NAME_OF_MOVEMENT = {
    "access": "walk_in",
    "egress": "walk_out",
    "transfer": "passage",
    "ride": "track",
    WALK: "walk_between",
}
_PLACE_COLUMNS = ("station", "from_line", "line", "from_station", "to_station")


def quantity_labels(railway: Railway, network: Network) -> pl.DataFrame:
    """A row for each quantity: what `quantity` it is, and the columns that place it."""
    structure = railway.structure
    name = pl.col("element").replace_strict(_NAME_OF_MOVEMENT).alias("quantity")
    movements = structure.movements.select(name, *_PLACE_COLUMNS)
    frequencies = _pattern_labels(network).with_columns(quantity=pl.lit("trains_per_hour"))
    waits = structure.departures.with_columns(quantity=pl.lit("wait"), station="from_station")
    lines = pl.DataFrame({"line": structure.lines})
    scatter = [
        lines.with_columns(quantity=pl.lit(name)) for name in ("irregularity", "ride_scatter")
    ]
    of_passages = movements[structure.passages].with_columns(quantity=pl.lit("passage_scatter"))
    return pl.concat([movements, frequencies, waits, *scatter, of_passages], how="diagonal")


def _pattern_labels(network: Network) -> pl.DataFrame:
    """Each pattern by its line and its ends, numbered where that leaves it unclear."""
    uses: Counter[tuple[str, int, int]] = Counter()
    rows = []
    for pattern in network.patterns:
        ends = pattern.line, pattern.stops[0], pattern.stops[-1]
        uses[ends] += 1
        terminus = network.stations[pattern.stops[-1]]
        if uses[ends] > 1:
            terminus = f"{terminus} (way {uses[ends]})"
        rows.append((pattern.line, network.stations[pattern.stops[0]], terminus))
    return pl.DataFrame(rows, ["line", "from_station", "to_station"], orient="row")
