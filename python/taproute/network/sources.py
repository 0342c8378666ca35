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

_PARTS_SHOWN, _STATIONS_SHOWN = 6, 4


def read_network(path: Path, gtfs: Gtfs | None = None, time: Time | None = None) -> Network:
    if not path.exists():
        raise InputError(f"{path}: no such folder. Give a folder with a lines.csv, or a GTFS feed.")
    if not any(path.glob("lines.*")) and (feed := Feed.find(path)):
        tables = convert(feed, gtfs or Gtfs(), time or Time())
        for name, (required, optional) in COLUMNS.items():
            absent = (
                pl.lit(None, pl.String).alias(key) for key in optional if key not in tables[name]
            )
            tables[name] = (
                tables[name]
                .cast(pl.String)
                .select(pl.all().str.normalize("NFC"))
                .with_columns(absent)
                .select(*required, *optional)
                .with_row_index(ROW, 2)
            )
        return build_network(tables, {name: path / f"(as {name})" for name in tables})
    if not path.is_dir():
        raise InputError(
            f"{path}: not a folder, nor a zip with a stop_times.txt. "
            "Give a folder with a lines.csv, or a GTFS feed."
        )
    return build_network(*read_folder(path))


def write_network(network: Network, folder: Path) -> None:
    """Plain UTF-8 tables that read back as the very same network."""
    for name, table in network.tables.items():
        if len(table):
            used = [
                column.name
                for column in table
                if column.name != ROW and column.null_count() < len(table)
            ]
            write_csv(table.select(used), folder / name)


def subnetworks(network: Network) -> list[list[str]]:
    """The stations of each unconnected part, largest first."""
    parts = [
        [network.stations[at] for at in sorted(part)]
        for part in nx.connected_components(network.graph)
    ]
    return sorted(parts, key=lambda part: (-len(part), part))


def subnetworks_warning(network: Network) -> list[str]:
    if len(parts := subnetworks(network)) == 1:
        return []
    listed = "; ".join(
        f"{len(part)} station(s) ({', '.join(part[:_STATIONS_SHOWN])}"
        f"{', ...' * (len(part) > _STATIONS_SHOWN)})"
        for part in parts[:_PARTS_SHOWN]
    )
    return [
        f"The network is in {len(parts)} unconnected parts: {listed}. "
        "If they should meet, check station ids in lines.csv or add a walk."
    ]
