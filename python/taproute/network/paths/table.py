"""`paths.csv`, a row per leg: read with every check, and written so that it reads back."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from taproute.arrays import Ints, flatten, group_of_item, starts_of
from taproute.errors import InputError, suggest
from taproute.network.network import WALK, Network
from taproute.network.paths.legs import Leg, all_legs
from taproute.network.paths.path_set import PathSet, Variants
from taproute.tables.strict import read_strict

_COLUMNS = ["origin", "destination", "path", "line", "board", "alight"]
_VIA_SEPARATOR = "|"


class _Fault(Exception):
    """A problem with the row being read."""


class _LegFinder:
    def __init__(self, network: Network, legs: tuple[Leg, ...]) -> None:
        self.network, self.legs = network, legs
        self.between: dict[tuple[str, int, int], list[int]] = defaultdict(list)
        for index, leg in sorted(enumerate(legs), key=lambda item: item[1].seconds):
            self.between[leg.line, leg.stops[0], leg.stops[-1]].append(index)
        self.find = cache(self._find)

    def station(self, column: str, name: str) -> int:
        if (station := self.network.find(name)) is None:
            hint = suggest(name, self.network.stations)
            raise _Fault(f"{column} {name!r} is not a station of the network. {hint}")
        return station

    def _find(self, line: str, board: str, alight: str, via: str | None) -> int:
        found = self.between.get(
            (line, self.station("board", board), self.station("alight", alight))
        )
        if not found:
            if line not in (lines := {leg.line for leg in self.legs} | {WALK}):
                raise _Fault(f"line {line!r} is not in the network. {suggest(line, lines)}")
            if line == WALK:
                raise _Fault(f"no walk joins {board!r} to {alight!r}. Add it to walks.csv.")
            raise _Fault(
                f"no train of line {line!r} runs from {board!r} to {alight!r}. Check the "
                "stations; a change between branches needs a row for each train."
            )
        if via is None:
            return found[0]
        names = [via] if self.network.find.knows(via) else via.split(_VIA_SEPARATOR)
        passed = {self.station("via", name.strip()) for name in names}
        if not (found := [leg for leg in found if passed <= set(self.legs[leg].stops)]):
            raise _Fault(
                f"via {via!r} is not on line {line!r} from {board!r} to {alight!r}. Correct it."
            )
        return min(found, key=lambda leg: len(self.legs[leg].stops))

    def via(self, index: int) -> str | None:
        """What `via` must say for this leg to be the one found."""
        leg = self.legs[index]
        if self.between[leg.line, leg.stops[0], leg.stops[-1]][0] == index:
            return None
        return _VIA_SEPARATOR.join(self.network.stations[stop] for stop in leg.stops[1:])

    def walk(self, start: int, end: int, expected: str) -> list[int]:
        """The walk that closes a gap in a path, if there is a gap."""
        if start == end:
            return []
        if walk := self.between.get((WALK, start, end)):
            return walk[:1]
        names = self.network.stations
        raise _Fault(
            f"the path is at {names[start]!r} but {expected} {names[end]!r}, and no walk joins "
            "them. List every leg, in travel order."
        )


def read_paths(file: Path, network: Network, pooled: bool = False) -> PathSet:
    legs = all_legs(network, pooled)
    finder = _LegFinder(network, legs)
    routes: dict[tuple[int, int, str], list[int]] = defaultdict(list)
    last_row: dict[tuple[int, int, str], int] = {}
    rows = read_strict(file, _COLUMNS, ["via"], is_known=network.find.knows)
    if rows.is_empty():
        raise InputError(f"{file}: no paths. Add some, or remove data.paths to generate them.")
    try:
        for row, origin, destination, name, line, board, alight, via in rows.iter_rows():
            key = finder.station("origin", origin), finder.station("destination", destination), name
            if key[0] == key[1]:
                raise _Fault(f"destination {destination!r} is also the origin. Remove the path.")
            leg, route = finder.find(line, board, alight, via), routes[key]
            reached = legs[route[-1]].stops[-1] if route else key[0]
            route += [*finder.walk(reached, legs[leg].stops[0], "this leg boards at"), leg]
            last_row[key] = row
        seen: dict[tuple[int, ...], str] = {}
        for key, route in routes.items():
            row = last_row[key]
            route += finder.walk(legs[route[-1]].stops[-1], key[1], "its destination is")
            if (twin := seen.setdefault(tuple(route), key[2])) != key[2]:
                raise _Fault(f"path {key[2]!r} repeats path {twin!r} of this pair. Remove one.")
            links = [link for leg in route for link in legs[leg].links]
            if len(set(links)) < len(links):
                raise _Fault(f"path {key[2]!r} uses a link twice. Remove the repeated legs.")
    except _Fault as fault:
        raise InputError(f"{file}, row {row}: {fault}") from None
    keys = sorted(routes, key=lambda key: key[:2])
    starts, path_legs = flatten([routes[key] for key in keys])
    return PathSet(network, legs, starts, path_legs, pooled, [key[2] for key in keys])


def path_labels(paths: PathSet) -> pl.DataFrame:
    """`origin`, `destination` and `path` for each path. Generated ones count from 1."""
    stations = pl.Series(paths.network.stations)
    rank = np.arange(len(paths)) - paths.pair_starts[paths.pair(paths.origin, paths.destination)]
    return pl.DataFrame(
        {
            "origin": stations.gather(paths.origin),
            "destination": stations.gather(paths.destination),
            "path": paths.given_names or pl.Series(rank + 1).cast(pl.String),
        }
    )


def describe_paths(paths: PathSet, chosen: Ints) -> list[str]:
    finder, names = _LegFinder(paths.network, paths.legs), paths.network.stations

    def in_words(index: int) -> str:
        leg = paths.legs[index]
        via = f" via {names[leg.stops[len(leg.stops) // 2]]}" if finder.via(index) else ""
        return f"{leg.line}{via} to {names[leg.stops[-1]]}"

    spans = (slice(*paths.path_starts[path : path + 2]) for path in chosen)
    return [", ".join(map(in_words, paths.path_legs[span])) for span in spans]


def _legs_table(paths: PathSet) -> pl.DataFrame:
    finder, names = _LegFinder(paths.network, paths.legs), paths.network.stations
    return pl.DataFrame(
        [
            (leg.line, names[leg.stops[0]], names[leg.stops[-1]], finder.via(index))
            for index, leg in enumerate(paths.legs)
        ],
        schema=dict.fromkeys(["line", "board", "alight", "via"], pl.String),
        orient="row",
    )


def paths_table(paths: PathSet) -> pl.DataFrame:
    return path_labels(paths)[group_of_item(paths.path_starts)].hstack(
        _legs_table(paths)[paths.path_legs]
    )


def variants_table(paths: PathSet) -> pl.DataFrame:
    """Like `paths_table`, with each path's variants counted from 1."""
    variants = paths.variants or Variants(*(np.zeros(size, np.int64) for size in (0, 1, 0)))
    rank = np.arange(len(variants.path)) - np.searchsorted(variants.path, variants.path)
    labels = path_labels(paths)[variants.path].with_columns(
        variant=pl.Series(rank + 1).cast(pl.String)
    )
    return labels[group_of_item(variants.starts)].hstack(_legs_table(paths)[variants.legs])


def with_variants(paths: PathSet, table: pl.DataFrame) -> PathSet:
    """The reverse of `variants_table`."""
    if table.is_empty():
        return paths
    finder, keys = _LegFinder(paths.network, paths.legs), ["origin", "destination", "path"]
    owned = table.join(path_labels(paths).with_row_index("owner"), on=keys, maintain_order="left")
    legs = np.array(
        [finder.find(*row) for row in owned.select("line", "board", "alight", "via").iter_rows()]
    )
    each = owned.group_by("owner", "variant", maintain_order=True).len()
    variants = Variants(
        each["owner"].to_numpy().astype(np.int64), starts_of(each["len"].to_numpy()), legs
    )
    return replace(paths, variants=variants)
