"""Tables in which users give values for links or paths."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from taproute.arrays import Floats
from taproute.errors import InputError, suggest
from taproute.network.network import Link
from taproute.network.paths.path_set import PathSet
from taproute.network.paths.table import path_labels
from taproute.tables.strict import Row, read_rows


class UserTable:
    """A file whose rows each name a link, a path or a station of the model."""

    def __init__(
        self, file: Path, required: Sequence[str], paths: PathSet, optional: Sequence[str] = ()
    ) -> None:
        self.rows = read_rows(file, required, optional, paths.network.find.knows)
        self._paths = paths
        if not self.rows:
            raise InputError(f"{file}: no rows. Add some, or take the file out of the spec.")

    def station(self, row: Row, column: str) -> int:
        """The station that a row names in this column."""
        return row.station(column, self._paths.network.find)

    def links(self) -> list[int]:
        """Each row's position among the network's links."""
        link_position = {link: index for index, link in enumerate(self._paths.network.ride_seconds)}
        lines = {link.line for link in link_position}
        positions = []
        for row in self.rows:
            start = self.station(row, "from_station")
            end = self.station(row, "to_station")
            link = Link(row["line"], start, end)
            if link.line not in lines:
                raise row.fault("line", f"is not in the network. {suggest(link.line, lines)}")
            if link not in link_position:
                problem = f"is not the stop after {row['from_station']!r} on {link.line!r}."
                raise row.fault("to_station", f"{problem} Give one link a row.")
            positions.append(link_position[link])
        return positions

    def paths(self) -> list[int]:
        """Each row's position among the paths."""
        pair_starts = self._paths.pair_starts
        names = path_labels(self._paths)["path"].to_list()
        positions = []
        for row in self.rows:
            origin = self.station(row, "origin")
            destination = self.station(row, "destination")
            pair = origin * len(self._paths.network.stations) + destination
            pair_names = names[pair_starts[pair] : pair_starts[pair + 1]]
            if row["path"] not in pair_names:
                hint = suggest(row["path"], pair_names)
                raise row.fault("path", f"is not a path of that pair. {hint}")
            positions.append(int(pair_starts[pair]) + pair_names.index(row["path"]))
        return positions

    def by_position(self, positions: list[int], column: str, size: int) -> Floats:
        """An array of this size with each row's number at the row's position, and 0 elsewhere."""
        values = np.full(size, np.nan)
        for row, position in zip(self.rows, positions, strict=True):
            if not np.isnan(values[position]):
                raise row.fault(column, "is a second value for the same thing. Keep one row.")
            values[position] = row.number(column)
        return np.nan_to_num(values)
