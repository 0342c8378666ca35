"""A network from a folder or a GTFS feed, and back to a folder."""

from pathlib import Path

import networkx as nx
import polars as pl

from taproute.errors import InputError
from taproute.network.folder import COLUMNS, build_network, read_folder
from taproute.network.gtfs.convert import convert
from taproute.network.gtfs.feed import Feed
from taproute.network.network import Network
from taproute.spec.data import Gtfs
from taproute.spec.sections import Time
from taproute.tables.values import ROW
from taproute.tables.writing import write_csv

_SUBNETWORKS_SHOWN = 6
_STATIONS_SHOWN = 4
_FIRST_DATA_ROW = 2
"""Messages count a table's header as row 1."""


def read_network(path: Path, gtfs: Gtfs | None = None, time: Time | None = None) -> Network:
    """Reads a network folder or a GTFS feed. `gtfs` and `time` matter only to a feed."""
    if not path.exists():
        raise InputError(f"{path}: no such folder. Give a folder with a lines.csv, or a GTFS feed.")
    has_lines = any(path.glob("lines.*"))
    feed = None if has_lines else Feed.find(path)
    if feed:
        tables = convert(feed, gtfs or Gtfs(), time or Time())
        for name, (required, optional) in COLUMNS.items():
            tables[name] = _as_if_read(tables[name], required, optional)
        return build_network(tables, {name: path / f"(as {name})" for name in tables})
    if not path.is_dir():
        raise InputError(
            f"{path}: not a folder, nor a zip with a stop_times.txt. "
            "Give a folder with a lines.csv, or a GTFS feed."
        )
    return build_network(*read_folder(path))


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
    """One warning if the network is not connected, and otherwise none."""
    pieces = subnetworks(network)
    if len(pieces) == 1:
        return []
    listed = "; ".join(map(_describe_subnetwork, pieces[:_SUBNETWORKS_SHOWN]))
    return [
        f"The network is in {len(pieces)} unconnected parts: {listed}. "
        "If they should meet, check station ids in lines.csv or add a walk."
    ]


def _describe_subnetwork(stations: list[str]) -> str:
    shown = ", ".join(stations[:_STATIONS_SHOWN])
    if len(stations) > _STATIONS_SHOWN:
        shown += ", ..."
    return f"{len(stations)} station(s) ({shown})"
