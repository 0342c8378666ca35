"""The paper's model in JAX, for `speed.py` to time: its gradient, and NumPyro's NUTS on it.

It has Taproute's own savings: equal times are merged, one-path cells are reduced to sufficient
statistics, and paths are summed out. NUTS starts from a posterior draw of a finished run, with that
run's variances as its metric, so it pays for no warm-up. Prints a line of JSON for each finding.
"""

import argparse
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import taproute
from numpyro.infer.hmc import hmc
from taproute.arrays import State, group_of_item, sum_by
from taproute.fitting.binding import bind
from taproute.fitting.inputs import Inputs
from taproute.model.choice.factor_map import factor_map
from taproute.model.posterior import Posterior
from taproute.run.checkpoints import read_snapshot
from taproute.storage.workspace import CHECKPOINTS

Tree = dict[str, Any]


def arranged(posterior: Posterior) -> Tree:
    """Passed to the jitted function as arguments, since constants this large compile slowly."""
    layout, model = posterior.layout, posterior.model
    place = layout.cell_interval[layout.row_cell] * len(model.paths) + layout.row_path
    cell, paths = group_of_item(layout.cell_times), np.diff(layout.cell_rows)
    mean = sum_by(cell, layout.weights * layout.seconds) / layout.cell_trips
    scatter = sum_by(cell, layout.weights * (layout.seconds - mean[cell]) ** 2)
    mixtures = []
    for count in np.unique(paths[paths > 1]):
        cells, terms = np.flatnonzero(paths == count), paths[cell] == count
        rows = place[layout.cell_rows[cells, None] + np.arange(count)]
        mixtures.append(
            (
                rows,
                np.searchsorted(cells, cell[terms]),
                layout.seconds[terms],
                1.0 * layout.weights[terms],
            )
        )
    single = place[layout.cell_rows[:-1]], layout.cell_trips, mean, scatter
    data = {
        "routing": model.routing.matrix.toarray().T,
        "single": [own[paths == 1] for own in single],
        "mixtures": mixtures,
    }
    return jax.tree.map(jnp.asarray, data)


def log_densities(
    posterior: Posterior, state: State
) -> Callable[[Tree, Tree], tuple[jax.Array, jax.Array]]:
    """The log-likelihood and the log prior. K_U is held fixed, which spares NUTS a funnel."""
    model, prior = posterior.model, posterior.model.cost_field.prior
    roots, baseline = (
        [model.factorisation.covariance_sqrt(axis, state) for axis in range(3)],
        model.factorisation.baseline,
    )

    def densities(values: Tree, data: Tree) -> tuple[jax.Array, jax.Array]:
        costs, sigma = values["costs"], jnp.exp(values["log_sigma"])[model.component_of_cost]
        w, v, u = (root @ values[name] for root, name in zip(roots, "wvu", strict=True))
        tastes = (jnp.einsum("tr,sr,kr->kts", w, v, u) + values["q"][:, None, None])[
            :, :, model.paths.origin
        ]
        table = jnp.stack(
            [costs, (costs * sigma) ** 2, *(costs * own for own in model.attribute_weights.T)]
        )
        sums = table @ data["routing"]
        mean, variance, utility = (
            sums[0].ravel(),
            sums[1].ravel(),
            (tastes * sums[2:]).sum(axis=0).ravel(),
        )
        rows, trips, middle, scatter = data["single"]
        total = -0.5 * jnp.sum(
            trips * jnp.log(2 * jnp.pi * variance[rows])
            + (scatter + trips * (middle - mean[rows]) ** 2) / variance[rows]
        )
        for rows, cell, seconds, weights in data["mixtures"]:
            height = jax.nn.log_softmax(utility[rows]) - 0.5 * jnp.log(2 * jnp.pi * variance[rows])
            own = (
                jnp.stack([height, mean[rows], 0.5 / variance[rows]], axis=1)
                .at[cell]
                .get(indices_are_sorted=True)
            )
            total += weights @ jax.nn.logsumexp(
                own[:, 0] - (seconds[:, None] - own[:, 1]) ** 2 * own[:, 2], axis=1
            )
        gap = costs - prior.mean
        scores = [
            *(values[name] for name in "wvu"),
            (values["q"] - baseline.mean) / baseline.sd,
            (values["log_sigma"] - model.dispersion.prior[0]) / model.dispersion.prior[1],
        ]
        squares = (
            sum(jnp.sum(own**2) for own in scores)
            + jnp.sum(prior.diagonal * gap**2)
            + 2 * jnp.sum(prior.coupling * gap[1:] * gap[:-1])
        )
        return total, -0.5 * squares

    return densities


def variances(run: taproute.Run, posterior: Posterior, state: State, values: Tree) -> Tree:
    factorisation, information = (
        posterior.model.factorisation,
        posterior.likelihood.information(state).about_coefficients(),
    )
    found = {
        "costs": run.table("costs")["sd"].to_numpy().reshape(values["costs"].shape[::-1]).T ** 2
    }
    found["log_sigma"] = (run.table("sigma")["sd"] / run.table("sigma")["mean"]).to_numpy() ** 2
    found["q"] = run.posterior["baseline"].var(("chain", "draw")).to_numpy()
    for axis, name in enumerate("wvu"):
        precision = factor_map(factorisation, axis, state).information(information)
        found[name] = np.diag(np.linalg.inv(precision + np.eye(len(precision))))[
            : values[name].size
        ]
    return found


def say(**finding: Any) -> None:
    print(json.dumps(finding), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    options = parser.parse_args()
    posterior, state = (
        bind(Inputs.load(taproute.Spec(extends=options.run / "spec.toml"))),
        read_snapshot(options.run / CHECKPOINTS).state,
    )
    start = {
        "costs": state["latent_costs"],
        "log_sigma": state["log_sigma"],
        "q": state["baseline"],
    }
    start |= {
        name: posterior.model.factorisation.whitened(axis, state) for axis, name in enumerate("wvu")
    }
    densities = log_densities(posterior, state)
    for bits in (32, 64):
        jax.config.update("jax_enable_x64", bits == 64)
        data, values = arranged(posterior), jax.tree.map(jnp.asarray, start)
        gradient, times = jax.jit(jax.value_and_grad(lambda *given: sum(densities(*given)))), []
        for _ in range(8):
            started = time.perf_counter()
            jax.block_until_ready(gradient(values, data))
            times.append(time.perf_counter() - started)
        say(bits=bits, gradient_seconds=float(np.median(times[1:])))
    np.testing.assert_allclose(
        jax.jit(densities)(values, data)[0], posterior.log_likelihood(state), atol=5
    )

    # In double precision, as an energy of this size has no decimals in single.
    begin, step = hmc(potential_fn_gen=lambda data: lambda values: -sum(densities(values, data)))
    mass = jax.flatten_util.ravel_pytree(
        variances(taproute.load(options.run), posterior, state, start)
    )[0]
    chain = begin(
        values,
        0,
        step_size=0.005,
        inverse_mass_matrix=mass,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        model_args=(data,),
        rng_key=jax.random.key(1),
    )
    advance = (
        jax.jit(lambda chain, data: step(chain, model_args=(data,))).lower(chain, data).compile()
    )
    say(sampling=True)
    while True:
        chain = advance(chain, data)
        say(leapfrogs=int(chain.num_steps), acceptance=float(chain.accept_prob))
