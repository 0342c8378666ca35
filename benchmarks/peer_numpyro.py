"""The paper's model in JAX, for `speed.py` to time: its gradient, and NumPyro's NUTS on it.

It has Taproute's savings: equal times are merged, one-path cells are reduced to sufficient
statistics, and paths are summed out. NUTS starts from a posterior draw of a finished run, with that
run's variances as its inverse metric, so it pays for no warm-up. Each finding is printed as a line
of JSON.

A position is a dictionary of `costs`, `log_sigma`, the baseline `q`, and the whitened factors `w`,
`v` and `u`. Those letters are the paper's symbols.
"""

import argparse
import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import taproute
from jax.flatten_util import ravel_pytree
from numpyro.infer.hmc import hmc
from taproute.arrays import State, group_of_item, sum_by
from taproute.fitting.binding import bind
from taproute.fitting.inputs import Inputs
from taproute.model.choice.factor_map import factor_map
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.model import Model
from taproute.model.posterior import Posterior
from taproute.run.checkpoints import read_snapshot
from taproute.storage.workspace import CHECKPOINTS

FACTORS = ("w", "v", "u")
"""The factors over intervals, stations and terms, in the order of the tensor's axes."""

Position = dict[str, Any]


class OnePathCells(NamedTuple):
    """The sufficient statistics of the cells that have one path."""

    rows: Any
    """Each cell's place in the flattened [interval, path]."""
    trips: Any
    mean_seconds: Any
    scatter: Any
    """The sum of squares about that mean."""


class MixtureCells(NamedTuple):
    """The cells that have a given number of paths, with their distinct times."""

    rows: Any
    """[cell, path]: places in the flattened [interval, path]."""
    cell_of_time: Any
    seconds: Any
    counts: Any


class Data(NamedTuple):
    """An argument of the jitted functions, since constants this large compile slowly."""

    routing: Any
    """[cost, path]"""
    one_path: OnePathCells
    mixtures: list[MixtureCells]


LogDensity = Callable[[Position, Data], jax.Array]


def arrange_data(likelihood: Likelihood) -> Data:
    """Sorts the cells by their number of paths, into JAX arrays of the current precision."""
    model = likelihood.model
    cells = likelihood.cells
    times = likelihood.times
    row_place = cells.cell_interval[cells.row_cell] * len(model.paths) + cells.row_path
    cell_of_time = group_of_item(times.cell_times)
    path_counts = np.diff(cells.cell_rows)

    mean = sum_by(cell_of_time, times.counts * times.seconds) / cells.cell_trips
    scatter = sum_by(cell_of_time, times.counts * (times.seconds - mean[cell_of_time]) ** 2)
    has_one_path = path_counts == 1
    one_path = OnePathCells(
        rows=row_place[cells.cell_rows[:-1]][has_one_path],
        trips=cells.cell_trips[has_one_path],
        mean_seconds=mean[has_one_path],
        scatter=scatter[has_one_path],
    )

    mixtures = []
    for path_count in np.unique(path_counts[path_counts > 1]):
        chosen_cells = np.flatnonzero(path_counts == path_count)
        chosen_times = path_counts[cell_of_time] == path_count
        mixture = MixtureCells(
            rows=row_place[cells.cell_rows[chosen_cells, None] + np.arange(path_count)],
            cell_of_time=np.searchsorted(chosen_cells, cell_of_time[chosen_times]),
            seconds=times.seconds[chosen_times],
            counts=times.counts[chosen_times].astype(float),
        )
        mixtures.append(mixture)
    data = Data(model.routing.matrix.toarray().T, one_path, mixtures)
    return jax.tree.map(jnp.asarray, data)


def one_path_log_likelihood(cells: OnePathCells, mean: jax.Array, variance: jax.Array) -> jax.Array:
    squares = cells.scatter + cells.trips * (cells.mean_seconds - mean[cells.rows]) ** 2
    log_normalisers = cells.trips * jnp.log(2 * jnp.pi * variance[cells.rows])
    return -0.5 * jnp.sum(log_normalisers + squares / variance[cells.rows])


def mixture_log_likelihood(
    cells: MixtureCells, mean: jax.Array, variance: jax.Array, utility: jax.Array
) -> jax.Array:
    rows = cells.rows
    log_peak = jax.nn.log_softmax(utility[rows]) - 0.5 * jnp.log(2 * jnp.pi * variance[rows])
    # They are stacked so that a single gather hands all three to each distinct time.
    per_cell = jnp.stack([log_peak, mean[rows], 0.5 / variance[rows]], axis=1)
    per_time = per_cell.at[cells.cell_of_time].get(indices_are_sorted=True)
    residual = cells.seconds[:, None] - per_time[:, 1]
    log_joint = per_time[:, 0] - residual**2 * per_time[:, 2]
    return cells.counts @ jax.nn.logsumexp(log_joint, axis=1)


def log_likelihood(
    model: Model, sqrts: list[np.ndarray], position: Position, data: Data
) -> jax.Array:
    """`sqrts` has the square root of each factor's prior covariance."""
    w, v, u = (sqrt @ position[name] for sqrt, name in zip(sqrts, FACTORS, strict=True))
    coefficients = jnp.einsum("tr,sr,kr->kts", w, v, u) + position["q"][:, None, None]
    path_coefficients = coefficients[:, :, model.paths.origin]

    costs = position["costs"]
    sigma = jnp.exp(position["log_sigma"])[model.component_of_cost]
    attributes = [costs * weights for weights in model.attribute_weights.T]
    table = jnp.stack([costs, (costs * sigma) ** 2, *attributes])
    path_sums = table @ data.routing  # [channel, interval, path]
    mean = path_sums[0].ravel()
    variance = path_sums[1].ravel()
    utility = (path_coefficients * path_sums[2:]).sum(axis=0).ravel()

    total = one_path_log_likelihood(data.one_path, mean, variance)
    for cells in data.mixtures:
        total += mixture_log_likelihood(cells, mean, variance, utility)
    return total


def log_prior(model: Model, position: Position) -> jax.Array:
    """The log prior up to a constant. K_U is held fixed, which spares NUTS a funnel."""
    baseline = model.factorisation.baseline
    log_sigma_mean, log_sigma_sd = model.dispersion.prior
    standard_normals = [position[name] for name in FACTORS]
    standard_normals.append((position["q"] - baseline.mean) / baseline.sd)
    standard_normals.append((position["log_sigma"] - log_sigma_mean) / log_sigma_sd)
    squares = sum(jnp.sum(values**2) for values in standard_normals)

    # The costs' prior precision is tridiagonal over intervals.
    cost_prior = model.cost_field.prior
    gap = position["costs"] - cost_prior.mean
    squares += jnp.sum(cost_prior.diagonal * gap**2)
    squares += 2 * jnp.sum(cost_prior.coupling * gap[1:] * gap[:-1])
    return -0.5 * squares


def position_of(model: Model, state: State) -> Position:
    position = {
        "costs": state["latent_costs"],
        "log_sigma": state["log_sigma"],
        "q": state["baseline"],
    }
    for axis, name in enumerate(FACTORS):
        position[name] = model.factorisation.whitened(axis, state)
    return position


def posterior_variances(run: taproute.Run, posterior: Posterior, state: State) -> Position:
    """The variance of each entry of a position. A factor's comes from its information."""
    position = position_of(posterior.model, state)
    intervals, costs = position["costs"].shape
    sigma = run.table("sigma")
    variances = {
        "costs": run.table("costs")["sd"].to_numpy().reshape(costs, intervals).T ** 2,
        "log_sigma": (sigma["sd"] / sigma["mean"]).to_numpy() ** 2,
        "q": run.posterior["baseline"].var(("chain", "draw")).to_numpy(),
    }
    factorisation = posterior.model.factorisation
    origin_information = posterior.likelihood.information(state).about_coefficients()
    for axis, name in enumerate(FACTORS):
        information = factor_map(factorisation, axis, state).information(origin_information)
        covariance = np.linalg.inv(information + np.eye(len(information)))
        # The baseline's entries follow the factor's.
        variances[name] = np.diag(covariance)[: position[name].size]
    return variances


def print_finding(**finding: Any) -> None:
    print(json.dumps(finding), flush=True)


def time_gradient(log_density: LogDensity, position: Position, data: Data) -> float:
    """The median seconds of a gradient, leaving out the first call, which compiles it."""
    gradient = jax.jit(jax.value_and_grad(log_density))
    seconds = []
    for _ in range(8):
        started = time.perf_counter()
        jax.block_until_ready(gradient(position, data))
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds[1:]))


def sample_until_killed(
    log_density: LogDensity, position: Position, data: Data, variances: Position
) -> None:
    """Compiles a step of NUTS, says that sampling has begun, and then prints every draw."""

    def potential_given(data: Data) -> Callable[[Position], jax.Array]:
        return lambda position: -log_density(position, data)

    start_chain, step = hmc(potential_fn_gen=potential_given)
    inverse_metric, _ = ravel_pytree(variances)
    chain = start_chain(
        position,
        num_warmup=0,
        step_size=0.005,
        inverse_mass_matrix=inverse_metric,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        model_args=(data,),
        rng_key=jax.random.key(1),
    )
    jitted_step = jax.jit(lambda chain, data: step(chain, model_args=(data,)))
    advance = jitted_step.lower(chain, data).compile()
    print_finding(sampling=True)
    while True:
        chain = advance(chain, data)
        print_finding(leapfrogs=int(chain.num_steps), acceptance=float(chain.accept_prob))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    folder = parser.parse_args().run
    posterior = bind(Inputs.load(taproute.Spec(extends=folder / "spec.toml")))
    model = posterior.model
    state = read_snapshot(folder / CHECKPOINTS).state
    sqrts = [model.factorisation.covariance_sqrt(axis, state) for axis in range(len(FACTORS))]

    def log_density(position: Position, data: Data) -> jax.Array:
        return log_likelihood(model, sqrts, position, data) + log_prior(model, position)

    for bits in (32, 64):
        jax.config.update("jax_enable_x64", bits == 64)
        data = arrange_data(posterior.likelihood)
        position = jax.tree.map(jnp.asarray, position_of(model, state))
        print_finding(bits=bits, gradient_seconds=time_gradient(log_density, position, data))

    # The rest stays in double precision, as an energy of this size has no decimals in single.
    jax_log_likelihood = jax.jit(partial(log_likelihood, model, sqrts))(position, data)
    np.testing.assert_allclose(jax_log_likelihood, posterior.log_likelihood(state), atol=5)
    variances = posterior_variances(taproute.load(folder), posterior, state)
    sample_until_killed(log_density, position, data, variances)


if __name__ == "__main__":
    main()
