"""Tables of links, pairs or stations as GeoJSON (RFC 7946)."""

import json
from pathlib import Path
from typing import Any

import polars as pl

from taproute.errors import InputError
from taproute.network.network import Network

_PLACE_COLUMNS = (["from_station", "to_station"], ["origin", "destination"], ["station"])


def write_geojson(table: pl.DataFrame, network: Network, path: Path, name: object) -> None:
    """Writes a feature for each row. `name` is what messages call the file.

    A row whose station has no coordinates keeps its values, with no geometry.
    """
    advice = "so it cannot be GeoJSON. Name a .csv or .parquet file."
    columns = _place_columns(table)
    if not columns:
        raise InputError(f"{name}: this table has no places, {advice}")
    if not network.coordinates:
        raise InputError(f"{name}: the network has no coordinates in stations.csv, {advice}")

    points = {
        network.stations[station]: [lon, lat] for station, (lat, lon) in network.coordinates.items()
    }
    features = []
    for row in table.fill_nan(None).iter_rows(named=True):
        geometry = _geometry([points.get(row[column]) for column in columns])
        features.append({"type": "Feature", "geometry": geometry, "properties": row})
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection, ensure_ascii=False), "utf-8")


def _place_columns(table: pl.DataFrame) -> list[str]:
    """The columns that name a row's stations, if there are any."""
    for columns in _PLACE_COLUMNS:
        if set(columns) <= set(table.columns):
            return columns
    return []


def _geometry(points: list[list[float] | None]) -> dict[str, Any] | None:
    if None in points:
        return None
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0]}
    return {"type": "LineString", "coordinates": points}
