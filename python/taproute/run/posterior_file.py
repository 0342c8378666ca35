"""`posterior.nc`: the draws as a NetCDF file in ArviZ's layout.

The group `posterior` has a [chain, draw, ...] variable for each quantity, and the labels of its
axes. The group `sample_stats` has what the blocks reported at each draw, both under the blocks' own
names and under those of ArviZ's schema.
"""

import io
import itertools
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
from numpy.typing import NDArray

from taproute.arrays import Floats
from taproute.run.chain_draws import Draws
from taproute.run.labels import Dimension
from taproute.run.recorder import FLOWS

_SAMPLE_AXES = ("chain", "draw")
_BYTES_AT_ONCE = 2**24
_ARVIZ_NAMES = {
    "costs_energy": "energy",
    "costs_acceptance": "acceptance_rate",
    "costs_leapfrogs": "n_steps",
    "costs_step_size": "step_size",
}
"""ArviZ expects one Hamiltonian move in a draw. That of the costs is by far the largest."""
_ARVIZ_FLAGS = {"_diverging": "diverging", "_reached_max_leapfrogs": "reached_max_treedepth"}
"""Each is true if it is so of any block's move."""


class _UnfailingFile(io.FileIO):
    """A file that holds back the error of a failed write until it is closed.

    HDF5 crashes after a failed write, so it must never be told of one.
    """

    _failure: OSError | None = None

    def write(self, content: Any, /) -> int:
        whole = memoryview(content).cast("B")
        rest = whole
        while rest and not self._failure:
            try:
                written = super().write(rest)
                rest = rest[written:]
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


def _create_group(file: Any, name: str, draws: Draws) -> Any:
    """Adds a group that has the chain and draw axes."""
    group = file.create_group(name)
    group.attrs["created_at"] = datetime.now(UTC).isoformat()
    group.attrs["inference_library"] = "taproute"
    group.attrs["inference_library_version"] = version("taproute")
    for axis, size in zip(_SAMPLE_AXES, (len(draws.stores), draws.count), strict=True):
        group.dimensions[axis] = size
        group.create_variable(axis, (axis,), data=np.arange(size))
    return group


def _add_axis(group: Any, axis: Dimension) -> None:
    """Adds an axis and its labels. One with no label of its own name is numbered from 0."""
    group.dimensions[axis.name] = len(axis.labels)
    coordinates = {axis.name: np.arange(len(axis.labels))} | axis.coordinates()
    for key, labels in coordinates.items():
        dtype = h5py.string_dtype() if labels.dtype == object else labels.dtype
        group.create_variable(key, (axis.name,), dtype, data=labels if len(labels) else None)


def _add_quantity(group: Any, draws: Draws, name: str, axes: list[Dimension]) -> None:
    """Adds a quantity's variable, and copies its draws in a chunk at a time."""
    field_type = draws.record_type[name]
    has_entries = field_type.itemsize > 0
    compression: dict[str, Any] = {}
    # Counts shrink several times over; noisy floats would not repay the time.
    if name in FLOWS and has_entries:
        compression = {
            "compression": "gzip",
            "compression_opts": 1,
            "shuffle": True,
            "chunks": (1, 1, *field_type.shape),
        }
    axis_names = (*_SAMPLE_AXES, *(axis.name for axis in axes))
    variable = group.create_variable(name, axis_names, field_type.base, **compression)
    if has_entries:
        for draw_slice, values in draws.draw_chunks(name):
            variable[:, draw_slice] = values


def _add_sample_stats(group: Any, block_stats: dict[str, Floats]) -> None:
    stats: dict[str, NDArray[Any]] = dict(block_stats)
    for key, arviz_name in _ARVIZ_NAMES.items():
        if key in block_stats:
            stats[arviz_name] = block_stats[key]
    for key, values in stats.items():
        group.create_variable(key, _SAMPLE_AXES, data=values)
    for suffix, arviz_name in _ARVIZ_FLAGS.items():
        flags = np.zeros(block_stats["lp"].shape, np.int8)
        for key, values in block_stats.items():
            if key.endswith(suffix):
                flags |= values > 0
        # NetCDF has no booleans. This is how xarray stores them.
        group.create_variable(arviz_name, _SAMPLE_AXES, data=flags).attrs["dtype"] = "bool"


def write_posterior(draws: Draws, axes: dict[str, list[Dimension]], path: Path) -> None:
    """Writes the draws of every quantity in `axes`.

    It does not use xarray, which cannot write a chunk at a time, nor to memory on a Dask worker.
    """
    with _UnfailingFile(path, "w+") as stream, h5netcdf.File(stream, "w") as file:
        posterior = _create_group(file, "posterior", draws)
        sample_stats = _create_group(file, "sample_stats", draws)
        _add_sample_stats(sample_stats, draws.stats)
        distinct_axes = {axis.name: axis for axis in itertools.chain.from_iterable(axes.values())}
        for axis in distinct_axes.values():
            _add_axis(posterior, axis)
        posterior.attrs["coordinates"] = " ".join(
            key for key in posterior.variables if key not in posterior.dimensions
        )
        for name, quantity_axes in axes.items():
            _add_quantity(posterior, draws, name, quantity_axes)


def unpack_posterior(path: Path, chain: int, record_type: np.dtype[Any], out: Path) -> None:
    """Writes one chain's draws back out as a file of records, so that more can be added."""
    with h5netcdf.File(path, "r") as file, out.open("wb") as stream:
        names = [name for name in record_type.names or () if record_type[name].itemsize]
        variables = {name: file["posterior"][name] for name in names}
        draw_count = len(variables["sigma"][chain])
        step = _BYTES_AT_ONCE // record_type.itemsize + 1
        for first in range(0, draw_count, step):
            records = np.zeros(min(step, draw_count - first), record_type)
            for name, variable in variables.items():
                records[name] = variable[chain, first : first + len(records)]
            stream.write(records.tobytes())
