"""A network from a folder or a GTFS feed, and back to a folder."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import polars as pl

from taproute.errors import InputError
from taproute.network.folder import COLUMNS, build_network, read_folder
from taproute.network.gtfs.convert import convert, feed_timezone
from taproute.network.gtfs.feed import Feed
from taproute.network.network import Network
from taproute.spec.data import Gtfs
from taproute.spec.sections import Time
from taproute.tables.strict import read_strict
from taproute.tables.values import ROW
from taproute.tables.writing import write_csv

_ALIASES = "aliases.csv"
_SUBNETWORKS_SHOWN = 6
_STATIONS_SHOWN = 4
_FIRST_DATA_ROW = 2
"""Messages count a table's header as row 1."""


def read_network(path: Path, gtfs: Gtfs | None = None, time: Time | None = None) -> Network:
    """Reads a network folder or a GTFS feed. `gtfs` and `time` matter only to a feed."""
    if not path.exists():
        raise InputError(f"{path}: no such folder. Give a folder with a lines.csv, or a GTFS feed.")
    # Agencies add files of their own to a feed, and lines.txt may be one.
    has_lines = any(file.suffix != ".txt" for file in path.glob("lines.*"))
    feed = None if has_lines else Feed.find(path)
    if feed:
        tables = convert(feed, gtfs or Gtfs(), time or Time())
        for name, (required, optional) in COLUMNS.items():
            tables[name] = _as_if_read(tables[name], required, optional)
        files = {name: path / f"(as {name})" for name in tables}
        if (path / _ALIASES).is_file():
            files[_ALIASES] = path / _ALIASES
            own_aliases = read_strict(files[_ALIASES], *COLUMNS[_ALIASES])
            tables[_ALIASES] = pl.concat([tables[_ALIASES], own_aliases], how="vertical_relaxed")
        return replace(build_network(tables, files), timezone=feed_timezone(feed))
    if not path.is_dir():
        raise InputError(
            f"{path}: not a folder, nor a zip with a stop_times.txt. "
            "Give a folder with a lines.csv, or a GTFS feed."
        )
    return build_network(*read_folder(path))


def has_code_page(path: Path) -> bool:
    """Whether any text file of a network's folder is not UTF-8."""
    for file in [*path.glob("*.csv"), *path.glob("stops.txt")]:
        try:
            file.read_bytes().decode()
        except UnicodeDecodeError:
            return True
    return False


def _as_if_read(table: pl.DataFrame, required: list[str], optional: list[str]) -> pl.DataFrame:
    """A table as `read_folder` would give it: all text, with every column, and rows numbered."""
    absent = [pl.lit(None, pl.String).alias(column) for column in optional if column not in table]
    return (
        table.cast(pl.String)
        .select(pl.all().str.normalize("NFC"))
        .with_columns(absent)
        .select(*required, *optional)
        .with_row_index(ROW, _FIRST_DATA_ROW)
    )


def write_network(network: Network, folder: Path) -> None:
    """Writes plain UTF-8 tables that read back as the very same network."""
    for name, table in network.tables.items():
        if table.is_empty():
            continue
        filled_columns = [
            column.name
            for column in table
            if column.name != ROW and column.null_count() < len(table)
        ]
        write_csv(table.select(filled_columns), folder / name)


def subnetworks(network: Network) -> list[list[str]]:
    """The station ids of each piece of the network that is cut off from the rest, largest first."""
    pieces = []
    for connected in nx.connected_components(network.graph):
        pieces.append([network.stations[station] for station in sorted(connected)])
    return sorted(pieces, key=lambda stations: (-len(stations), stations))


def subnetworks_warning(network: Network) -> list[str]:
    """One warning if some station cannot be reached from some other, and otherwise none."""
    pieces = subnetworks(network)
    if len(pieces) == 1:
        return _one_way_warning(network)
    listed = "; ".join(map(_describe_subnetwork, pieces[:_SUBNETWORKS_SHOWN]))
    return [
        f"The network is in {len(pieces)} unconnected parts: {listed}. "
        "If they should meet, check station ids in lines.csv or add a walk."
    ]


def _one_way_warning(network: Network) -> list[str]:
    links = [*network.ride_seconds, *network.walk_seconds]
    graph = nx.DiGraph((link.start, link.end) for link in links)
    core = max(nx.strongly_connected_components(graph), key=lambda part: (len(part), -min(part)))
    faults = []
    for onward, phrase in (
        (nx.ancestors, "be left for the rest"),
        (nx.descendants, "be reached from the rest"),
    ):
        cut_off = sorted(set(graph) - core - onward(graph, min(core)))
        if cut_off:
            names = [network.stations[station] for station in cut_off]
            faults.append(f"{_describe_subnetwork(names)} cannot {phrase}")
    if not faults:
        return []
    return [
        f"Trains run only one way in part of the network: {'; '.join(faults)}. Add the other "
        "direction to lines.csv, or choose another date of the feed."
    ]


def _describe_subnetwork(stations: list[str]) -> str:
    shown = ", ".join(stations[:_STATIONS_SHOWN])
    if len(stations) > _STATIONS_SHOWN:
        shown += ", ..."
    return f"{len(stations)} station(s) ({shown})"
