"""Made-up days: commuter demand, and trips drawn from the model."""

from dataclasses import replace

import networkx as nx
import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints, State
from taproute.backends.protocol import Backend
from taproute.errors import suggest
from taproute.inputs.trips.trips import Trips
from taproute.model.choice.cells import cell_keys
from taproute.model.choice.factors import BASELINE
from taproute.model.learned_options import OPTIONS
from taproute.model.likelihood.build import build_likelihood
from taproute.model.model import Model
from taproute.model.travel_time.dispersion import LOG_SIGMA
from taproute.model.travel_time.law_parts import expand
from taproute.spec.spec import spec_error

_MORNING_PEAK_HOUR, _EVENING_PEAK_HOUR = 8.25, 18.0
_OFF_PEAK_LEVEL = 0.3


def draw_truth(model: Model, rng: np.random.Generator) -> State:
    """A draw from the prior, with the values that the spec's `simulate` section fixes."""
    state, spec = model.draw_prior(rng), model.spec
    fixed = (
        (
            "sigma",
            LOG_SIGMA,
            model.dispersion.components,
            {k: np.log(v) for k, v in spec.simulate.sigma.items()},
        ),
        ("baseline", BASELINE, tuple(model.terms), spec.simulate.baseline),
    )
    for key, variable, names, values in fixed:
        for name, value in values.items():
            if name not in names:
                problem = f"not in the model. {suggest(name, names)} Set it to false to remove it."
                raise spec_error(spec, f"simulate.{key}.{name}", problem)
            state[variable][names.index(name)] = value
    for name, value in spec.simulate.options.items():
        if name not in (learned := model.options.parameters):
            raise spec_error(
                spec, "simulate.options", f"{name!r} is not learned. {suggest(name, learned)}"
            )
        try:
            state[OPTIONS][list(learned).index(name)] = learned[name].unbounded(value)
        except (ValueError, ZeroDivisionError):
            raise spec_error(
                spec, "simulate.options", f"{name} cannot be {value}. Keep it inside its range."
            ) from None
    return state


def draw_demand(model: Model, count: int, rng: np.random.Generator) -> Trips:
    """Trips with no travel time yet: towards the centre in the morning, home in the evening."""
    network, time = model.paths.network, model.spec.time
    stations = len(network.stations)
    hops = nx.floyd_warshall_numpy(network.graph, range(stations))
    closeness = (1 / (1 + hops)).sum(axis=1)
    centrality = (closeness - closeness.mean()) / (closeness.std() or 1)
    homes, jobs = (np.exp(rng.normal(pull * centrality, 0.5)) for pull in (-0.1, 0.7))
    served = model.paths.pair_counts.reshape(stations, stations) > 0
    to_work = np.outer(homes, jobs) / (3 + hops)

    hours = (np.array(time.start_minutes) + time.step_minutes / 2)[:, None, None] / 60 % 24
    morning = np.exp(-0.5 * ((hours - _MORNING_PEAK_HOUR) / 0.9) ** 2)
    evening = np.exp(-0.5 * ((hours - _EVENING_PEAK_HOUR) / 1.2) ** 2)
    rate = (1.8 * morning + _OFF_PEAK_LEVEL) * to_work + (
        1.4 * evening + _OFF_PEAK_LEVEL
    ) * to_work.T
    rate *= served
    drawn = rng.choice(rate.size, count, p=(rate / rate.sum()).ravel())
    interval, origin, destination = np.unravel_index(drawn, rate.shape)
    tap_in = 60 * np.array(time.start_minutes)[interval] + rng.integers(
        60 * time.step_minutes, size=count
    )
    order = np.argsort(tap_in, kind="stable")
    groups = model.factorisation.groups
    group = pl.Series(groups).gather(rng.integers(len(groups), size=count)) if groups else None
    ends = origin[order], destination[order]
    return Trips(*ends, tap_in[order].astype(float), np.zeros(count), group=group)


def draw_trips(
    model: Model, state: State, demand: Trips, backend: Backend, rng: np.random.Generator
) -> tuple[Trips, Ints]:
    """The demand with unrounded travel times drawn from the model, and each trip's path."""
    likelihood = build_likelihood(model, demand, backend)
    cells = likelihood.cells
    rows = likelihood.rows(model.table(state), model.coefficients_at(state))
    _, cell = np.unique(cell_keys(model, demand), return_inverse=True)
    # Shares add up to one in each cell, so cell i covers [i, i + 1) of their running total.
    running: Floats = np.cumsum(np.exp(rows.log_share))
    row = np.searchsorted(running, cell + rng.random(len(cell)))
    row = np.clip(row, cells.cell_rows[cell], cells.cell_rows[cell + 1] - 1)
    law = np.asarray(model.spec.travel_time.parts(model.dispersion.parameters(state)))
    mean, variance, log_weight = expand(law, rows.mean[row], rows.variance[row], np.zeros(len(row)))
    part = (
        np.arange(len(row)),
        rng.choice(len(law), len(row), p=np.exp(log_weight[0])) if len(law) > 1 else 0,
    )
    seconds = rng.normal(mean[part], np.sqrt(variance[part]))
    return replace(demand, seconds=seconds), cells.row_path[row]
