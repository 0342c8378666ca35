"""`posterior.nc`: the draws in ArviZ's layout."""

import io
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from taproute.run.chain_draws import Draws
from taproute.run.labels import Dimension
from taproute.run.recorder import FLOWS

_SAMPLE_AXES = ("chain", "draw")


class _UnfailingFile(io.FileIO):
    """HDF5 crashes after a failed write. So it is never told of one, which is raised on closing."""

    _failure: OSError | None = None

    def write(self, content: Any, /) -> int:
        whole = rest = memoryview(content).cast("B")
        while rest and not self._failure:
            try:
                rest = rest[super().write(rest) :]
            except OSError as error:
                self._failure = error
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0

    def __exit__(self, *_: object) -> None:
        self.close()
        if self._failure:
            raise self._failure


def _group(file: Any, name: str, draws: Draws) -> Any:
    group = file.create_group(name)
    for axis, size in zip(_SAMPLE_AXES, (len(draws.stores), draws.count), strict=True):
        group.dimensions[axis] = size
        group.create_variable(axis, (axis,), data=np.arange(size))
    return group


def _add_axis(group: Any, axis: Dimension) -> None:
    group.dimensions[axis.name] = len(axis.labels)
    for key, labels in ({axis.name: np.arange(len(axis.labels))} | axis.coordinates()).items():
        kind = h5py.string_dtype() if labels.dtype == object else labels.dtype
        group.create_variable(key, (axis.name,), kind, data=labels if len(labels) else None)


def write_posterior(draws: Draws, axes: dict[str, list[Dimension]], path: Path) -> None:
    """Not through xarray, which cannot write a part at a time, nor to memory on a Dask worker."""
    with _UnfailingFile(path, "w+") as stream, h5netcdf.File(stream, "w") as file:
        posterior, stats = (_group(file, name, draws) for name in ("posterior", "sample_stats"))
        for key, values in draws.stats.items():
            stats.create_variable(key, _SAMPLE_AXES, data=values)
        distinct = {axis.name: axis for own in axes.values() for axis in own}
        for axis in distinct.values():
            _add_axis(posterior, axis)
        posterior.attrs["inference_library"] = "taproute"
        posterior.attrs["coordinates"] = " ".join(
            key for key in posterior.variables if key not in posterior.dimensions
        )
        for name, own in axes.items():
            kind = draws.record_type[name]
            # Counts shrink several times over; noisy floats would not repay the time.
            packing = {
                "compression": "gzip",
                "compression_opts": 1,
                "shuffle": True,
                "chunks": (1, 1, *kind.shape),
            }
            variable = posterior.create_variable(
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
