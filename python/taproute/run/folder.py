"""A run folder, opened."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import polars as pl

from taproute.errors import InputError, suggest
from taproute.storage.durable import checksum, damaged
from taproute.storage.output import LOCK, UNFINISHED, new_folder, read_summary
from taproute.tables.sources import open_tables
from taproute.tables.strict import own_columns, read_whole

if TYPE_CHECKING:
    import xarray as xr

RUN = "run"
POSTERIOR, REPORT, SPEC = "posterior.nc", "report.html", "spec.toml"
TRIPS, HELD_OUT = "trips.parquet", "held_out.parquet"
_TABLES = (
    "link_flows",
    "transfer_flows",
    "costs",
    "coefficients",
    "sigma",
    "parameters",
    "pairs",
    "path_shares",
    "paths",
    "path_variants",
)
_FLOATS = ("mean", "sd", "lower", "upper", "prior_mean", "prior_sd", "r_hat", "truth", "separation")
_INTEGERS, _FLAGS = ("ess", "paths", "trips", "far_trips"), ("separable", "misfit")


def read_results(path: Path) -> pl.DataFrame:
    """A table that Taproute wrote. Labels stay text, whatever they look like."""
    if path.suffix == ".parquet":
        return pl.read_parquet(path, glob=False)
    table = read_whole(open_tables(path, [*_FLOATS, "origin", "destination"])[0])
    types: dict[str, Any] = dict.fromkeys(_FLOATS, pl.Float64) | dict.fromkeys(_INTEGERS, pl.Int64)
    table = table.with_columns(pl.col(name) == "true" for name in _FLAGS if name in table)
    try:
        return table.select(
            pl.col(name).cast(types.get(name, table[name].dtype)) for name in own_columns(table)
        )
    except pl.exceptions.InvalidOperationError:
        raise InputError(
            f"{path}: damaged, as text stands among its numbers. Restore it."
        ) from None


def stored_values(variable: h5py.Dataset) -> list[Any]:
    """A coordinate of the posterior."""
    is_text = h5py.check_string_dtype(variable.dtype)
    return (variable.asstr() if is_text else variable)[:].tolist()


class Run:
    """The results of a fit. Files are read when first asked for."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self.summary: dict[str, Any] = read_summary(self.folder, RUN)
        self._checked: set[str] = set()

    @property
    def converged(self) -> bool:
        return self.summary["diagnostics"]["converged"]

    @property
    def verdict(self) -> str:
        return self.summary["diagnostics"]["verdict"]

    def table(self, name: str) -> pl.DataFrame:
        """A table from `tables/` by its name, such as `link_flows`."""
        if name not in _TABLES:
            raise InputError(f"A run has no table {name!r}. {suggest(name, _TABLES)}")
        suffix = "parquet" if name == "path_shares" else "csv"
        return read_results(intact_file(self, f"tables/{name}.{suffix}"))

    @cached_property
    def posterior(self) -> "xr.Dataset":
        """Every draw of costs, coefficients, sigma and flows."""
        import xarray as xr  # Slow to import, and nothing else needs it.

        path = intact_file(self, POSTERIOR)
        try:
            return xr.load_dataset(path, group="posterior", engine="h5netcdf")
        except OSError as error:
            raise damaged(path, error) from None

    def save(self, out: str | os.PathLike[str], *, overwrite: bool = False) -> "Run":
        """Copies the run to `out`, and returns the copy."""
        if Path(out).resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"{out}: is within the run itself. Choose another folder.")
        with new_folder(out, RUN, overwrite) as draft:
            shutil.copytree(
                self.folder,
                draft,
                dirs_exist_ok=True,
                ignore=shutil.ignore_patterns(UNFINISHED, LOCK),
            )
        return Run(out)

    def _repr_html_(self) -> str:
        data = self.summary["data"]
        paragraphs = [
            self.verdict,
            *(f"Warning: {text}" for text in [*data["warnings"], *self.summary["warnings"]]),
        ]
        rows = ["<th>Busiest links</th><th>trips</th><th>95% interval</th>"] + [
            f"<td>{escape('{line}: {from_station} to {to_station}'.format(**link))}</td>"
            + "<td>{mean:,.0f}</td><td>{lower:,.0f} to {upper:,.0f}</td>".format(**link)
            for link in self.summary["busiest_links"][:5]
        ]
        size = "{trips:,} trips, {stations:,} stations, {paths:,} paths".format(**data)
        # The classes keep a notebook from typesetting a name between dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>Taproute run</b>: {size}'
            + "".join(f"<p>{escape(text)}</p>" for text in paragraphs)
            + f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
            + f"<p>Full report: {escape(str(self.folder / REPORT))}</p></div>"
        )

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<Run {self.folder}: {self.summary['data']['trips']:,} trips, {state}>"


def intact_file(run: Run, name: str) -> Path:
    """The file's path, once it is known to be as it was written."""
    path, expected = run.folder / name, run.summary.get("checksums", {}).get(name)
    if not path.is_file():
        raise damaged(path, "no such file")
    if name not in run._checked and expected is not None and checksum(path) != expected:
        raise damaged(path, "it has changed since it was written")
    run._checked.add(name)
    return path


@contextmanager
def open_posterior(run: Run) -> Iterator[h5py.Group]:
    """The posterior, left on disk. xarray would take far longer to open it than to read it."""
    path = intact_file(run, POSTERIOR)
    try:
        file = h5py.File(path, "r")
    except OSError as error:
        raise damaged(path, error) from None
    with file:
        yield file["posterior"]
