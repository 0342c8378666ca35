"""`posterior.nc`: the draws in ArviZ's layout."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from taproute.results.draws import Draws
from taproute.results.labels import Dimension

_SAMPLE_AXES = ("chain", "draw")


def write_posterior(draws: Draws, axes: dict[str, list[Dimension]], path: Path) -> None:
    sizes = draws.kept["sigma"].shape[:2]
    samples = {name: np.arange(size) for name, size in zip(_SAMPLE_AXES, sizes, strict=True)}
    coordinates: dict[str, Any] = dict(samples)
    variables = {}
    for name, values in draws.kept.items():
        variables[name] = (*_SAMPLE_AXES, *(axis.name for axis in axes[name])), values
        for axis in axes[name]:
            coordinates[axis.name] = np.arange(len(axis.labels))
            coordinates |= {key: (axis.name, labels) for key, labels in axis.coordinates().items()}
    stats = {key: (_SAMPLE_AXES, values) for key, values in draws.stats.items()}
    groups = {
        "posterior": xr.Dataset(variables, coordinates, {"inference_library": "taproute"}),
        "sample_stats": xr.Dataset(stats, samples),
    }
    # Counts shrink several times over; noisy floats would not repay the time.
    packed = {
        name: {"zlib": True, "complevel": 1} for name in draws.prior_flow if draws.kept[name].size
    }
    xr.DataTree.from_dict(groups).to_netcdf(
        path, engine="h5netcdf", encoding={"/posterior": packed}
    )
