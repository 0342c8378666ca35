"""`posterior.nc`: the draws in ArviZ's layout."""

from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from taproute.results.draws import Draws
from taproute.results.labels import Dimension
from taproute.results.recording import FLOWS

_SAMPLE_AXES = ("chain", "draw")


def write_posterior(draws: Draws, axes: dict[str, list[Dimension]], path: Path) -> None:
    sizes = len(draws.stores), draws.count
    samples = {name: np.arange(size) for name, size in zip(_SAMPLE_AXES, sizes, strict=True)}
    coordinates: dict[str, Any] = dict(samples)
    for axis in (axis for own in axes.values() for axis in own):
        coordinates[axis.name] = np.arange(len(axis.labels))
        coordinates |= {key: (axis.name, labels) for key, labels in axis.coordinates().items()}
    stats = {key: (_SAMPLE_AXES, values) for key, values in draws.stats.items()}
    groups = {
        "posterior": xr.Dataset({}, coordinates, {"inference_library": "taproute"}),
        "sample_stats": xr.Dataset(stats, samples),
    }
    # Through Python's own file, as HDF5 cannot recover from a failed write of its own.
    with path.open("w+b") as stream:
        stream.write(xr.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf"))
        with h5netcdf.File(stream, "r+") as file:
            for name, own in axes.items():
                kind = draws.record_type[name]
                # Counts shrink several times over; noisy floats would not repay the time.
                packing = {
                    "compression": "gzip",
                    "compression_opts": 1,
                    "shuffle": True,
                    "chunks": (1, 1, *kind.shape),
                }
                variable = file["posterior"].create_variable(
                    name,
                    (*_SAMPLE_AXES, *(axis.name for axis in own)),
                    kind.base,
                    **(packing if name in FLOWS and kind.itemsize else {}),
                )
                for part, values in draws.by_draws(name) if kind.itemsize else ():
                    variable[:, part] = values


def unpack_posterior(path: Path, chain: int, record_type: np.dtype[Any], out: Path) -> None:
    """One chain's draws as they were first stored, so that more can be added."""
    with h5netcdf.File(path, "r") as file, out.open("wb") as stream:
        variables = {
            name: file["posterior"][name]
            for name in record_type.names or ()
            if record_type[name].itemsize
        }
        count, step = len(variables["sigma"][chain]), 2**24 // record_type.itemsize + 1
        for first in range(0, count, step):
            records = np.zeros(min(step, count - first), record_type)
            for name, variable in variables.items():
                records[name] = variable[chain, first : first + len(records)]
            stream.write(records.tobytes())
