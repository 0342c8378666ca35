"""Tables of links, pairs or stations as GeoJSON (RFC 7946)."""

import json
from pathlib import Path
from typing import Any

import polars as pl

from taproute.errors import InputError
from taproute.network.network import Network

_PLACE_COLUMNS = (["from_station", "to_station"], ["origin", "destination"], ["station"])


def write_geojson(table: pl.DataFrame, network: Network, path: Path, name: object) -> None:
    """A row whose station has no coordinates keeps its values, with no geometry."""
    columns = next((own for own in _PLACE_COLUMNS if set(own) <= set(table.columns)), None)
    if columns is None or not network.coordinates:
        problem = (
            "the network has no coordinates in stations.csv"
            if columns
            else "this table has no places"
        )
        raise InputError(
            f"{name}: {problem}, so it cannot be GeoJSON. Name a .csv or .parquet file."
        )
    points = {network.stations[at]: [lon, lat] for at, (lat, lon) in network.coordinates.items()}

    def feature(row: dict[str, Any]) -> dict[str, Any]:
        own = [points.get(row[column]) for column in columns]
        geometry = (
            {"type": "LineString", "coordinates": own}
            if len(own) > 1
            else {"type": "Point", "coordinates": own[0]}
        )
        return {"type": "Feature", "geometry": geometry if all(own) else None, "properties": row}

    features = [feature(row) for row in table.fill_nan(None).iter_rows(named=True)]
    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False), "utf-8"
    )
