"""What the questions put to a run have in common: its demand, and the file for the answer."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

from taproute.answers.counters import PassingClock
from taproute.answers.demand import CellValues, Demand, as_travellers, read_matrix
from taproute.answers.geojson import write_geojson
from taproute.answers.periods import Periods
from taproute.answers.rides import Riders
from taproute.errors import InputError, suggest
from taproute.model.draw import Draw
from taproute.model.model import Model
from taproute.network.network import Network
from taproute.notices import gathering, notice, say
from taproute.run.folder import Run
from taproute.run.reopening import fitted_trips
from taproute.run.stored_draws import stored_draws
from taproute.storage.output import PathLike
from taproute.tables.encodings import stated_encoding
from taproute.tables.writing import new_file, write_table

NumberOrFile = float | PathLike
_DECIMALS = 5
_FORMATS = (".csv", ".parquet", ".geojson")


def require_among(value: str, valid: Collection[str], name: str) -> None:
    if value not in valid:
        raise InputError(f"{name} cannot be {value!r}. {suggest(str(value), valid)}")


def require_format(out: PathLike, formats: Collection[str] = _FORMATS) -> None:
    if Path(out).suffix.lower() not in formats:
        raise InputError(f"{out}: the name must end in {' or '.join(formats)}. Change it.")


def station_in(network: Network, name: str, run: Run) -> int:
    if (station := network.find(str(name))) is None:
        raise InputError(
            f"{run.folder}: no station {name!r}. {suggest(str(name), network.find.exact)}"
        )
    return station


def cell_values(given: NumberOrFile, column: str, network: Network, model: Model) -> CellValues:
    try:
        value: float | Path = float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        value = Path(str(given))
    return CellValues(value, column, network, model.spec.time)


@contextmanager
def reading_for(run: Run, model: Model) -> Iterator[None]:
    """Says afterwards, on standard error, whatever had to be assumed or left out."""
    with gathering() as notices, stated_encoding(model.spec.data.encoding):
        if not run.converged:
            notice("The run has not converged, so intervals may be too narrow. See its report.")
        yield
    for text in notices:
        say(f"Note: {text}", shown=True)


@contextmanager
def answering(
    run: Run, model: Model, out: PathLike | None, overwrite: bool
) -> Iterator[Callable[[pl.DataFrame], pl.DataFrame]]:
    """Gives a function that writes the answer to `out`, if there is one, and returns it."""
    with reading_for(run, model):
        if out is None:
            yield lambda table: table
            return
        require_format(out)
        with new_file(out, overwrite) as draft:

            def deliver(table: pl.DataFrame) -> pl.DataFrame:
                if draft.suffix.lower() == ".geojson":
                    write_geojson(table, model.paths.network, draft, out)
                else:
                    write_table(table, draft, _DECIMALS)
                return table

            yield deliver


def demand_of(run: Run, model: Model, matrix: PathLike | None, expansion: NumberOrFile) -> Demand:
    """The fitted trips, or else an O-D matrix."""
    paths, time = model.paths, model.spec.time
    factors = cell_values(expansion, "factor", paths.network, model)
    if matrix is None:
        trips = fitted_trips(run, model)
        return Demand(trips, factors(trips), timed=True)
    cells, passengers = read_matrix(Path(matrix), paths.network, time, model.factorisation.groups)
    served = paths.pair_counts[paths.pair(cells.origin, cells.destination)] > 0
    if not served.all():
        first = np.flatnonzero(~served)[0]
        ends = (
            repr(paths.network.stations[own[first]]) for own in (cells.origin, cells.destination)
        )
        lost, example = passengers[~served].sum(), " to ".join(ends)
        problem = f"{matrix}: {lost:,.6g} of its trips have no path, such as {example}"
        if not served.any():
            raise InputError(f"{problem}, and that is all of them. Check its stations.")
        notice(f"{problem}. They were not loaded.")
    demand = as_travellers(cells.subset(served), passengers[served], time)
    return Demand(demand.trips, demand.passengers * factors(demand.trips), timed=False)


CLOCKS = ("tap_in", "passing")

_MOST_DRAWS, _FEWEST_DRAWS, _PASSENGERS_FOLLOWED = 200, 40, 50_000_000


def prepare_count(
    run: Run,
    model: Model,
    clock: str,
    period: str | Sequence[str],
    demand: PathLike | None,
    expansion: NumberOrFile,
) -> tuple[Riders, PassingClock | None, list[Draw], Periods]:
    riders, time = Riders(model, demand_of(run, model, demand, expansion)), model.spec.time
    if clock == "tap_in":
        return riders, None, stored_draws(run, _MOST_DRAWS), Periods.of(period, time)
    affordable = _PASSENGERS_FOLLOWED // len(riders.demand.trips)
    passing = PassingClock(
        riders, draws := stored_draws(run, min(max(affordable, _FEWEST_DRAWS), _MOST_DRAWS))
    )
    return riders, passing, draws, Periods.of(period, time, passing.extra_intervals)
