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
    def __init__(
        self, file: Path, required: Sequence[str], paths: PathSet, optional: Sequence[str] = ()
    ) -> None:
        self.rows, self._paths = (
            read_rows(file, required, optional, paths.network.find.knows),
            paths,
        )
        if not self.rows:
            raise InputError(f"{file}: no rows. Add some, or take the file out of the spec.")

    def station(self, row: Row, column: str) -> int:
        return row.station(column, self._paths.network.find)

    def links(self) -> list[int]:
        """Each row's position among the network's links."""
        position = {link: index for index, link in enumerate(self._paths.network.ride_seconds)}
        lines, found = {link.line for link in position}, []
        for row in self.rows:
            link = Link(
                row["line"], self.station(row, "from_station"), self.station(row, "to_station")
            )
            if link.line not in lines:
                raise row.fault("line", f"is not in the network. {suggest(link.line, lines)}")
            if link not in position:
                problem = f"is not the stop after {row['from_station']!r} on {link.line!r}."
                raise row.fault("to_station", f"{problem} Give one link a row.")
            found.append(position[link])
        return found

    def paths(self) -> list[int]:
        paths, names, found = self._paths, path_labels(self._paths)["path"].to_list(), []
        for row in self.rows:
            pair = self.station(row, "origin") * len(paths.network.stations) + self.station(
                row, "destination"
            )
            own = names[paths.pair_starts[pair] : paths.pair_starts[pair + 1]]
            if row["path"] not in own:
                raise row.fault("path", f"is not a path of that pair. {suggest(row['path'], own)}")
            found.append(int(paths.pair_starts[pair]) + own.index(row["path"]))
        return found

    def by_position(self, positions: list[int], column: str, size: int) -> Floats:
        values = np.full(size, np.nan)
        for row, position in zip(self.rows, positions, strict=True):
            if not np.isnan(values[position]):
                raise row.fault(column, "is a second value for the same thing. Keep one row.")
            values[position] = row.number(column)
        return np.nan_to_num(values)
