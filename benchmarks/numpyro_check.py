"""The paper's model written again in NumPyro, to check Taproute's posterior on a small town.

Only the routing matrix and the trips come from Taproute. Needs the `bench` extra.
Exits 1 if `hmc` and NumPyro's NUTS differ by more than Monte Carlo error.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import numpyro
import numpyro.distributions as dist
import taproute
from monte_carlo import moments
from numpyro.infer import MCMC, NUTS, init_to_median
from scipy.linalg import expm
from taproute.fitting.inputs import Inputs
from taproute.testing.town_model import TOWN

COMPONENTS = {"access": 180, "ride": 120, "transfer": 200, "egress": 90}
INTERVALS, RANK, CHAINS = 3, 2, 2
# The paper's prior on sigma is far below its true values. With so few trips, that makes both
# samplers mix slowly, and the check blunt.
LOG_SIGMA = -1.3, 0.25
LARGEST_Z = 4.0


def paper_model(inputs: Inputs) -> None:
    costs, paths, trips = inputs.model.costs, inputs.model.paths, inputs.trips
    component = np.array([list(COMPONENTS).index(name) for name in costs["component"]])
    known = costs["known_seconds"].to_numpy()
    first = np.where(np.isnan(known), np.array(list(COMPONENTS.values()))[component], known)
    first_sd = first * np.where(component == 1, np.where(np.isnan(known), 0.4, 0.1), 0.3)

    def normal(name: str, *shape: int) -> jax.Array:
        return numpyro.sample(name, dist.Normal().expand(shape))

    steps = (
        normal("steps", len(costs), INTERVALS)
        * np.c_[first_sd, np.full((len(costs), INTERVALS - 1), 5)]
    )
    cost = numpyro.deterministic("cost", first[:, None] + steps.cumsum(axis=1))
    sigma = numpyro.sample("sigma", dist.LogNormal(*LOG_SIGMA).expand([4]))

    # K_U is inverse Wishart(I, 5), through Bartlett's decomposition of its inverse.
    diagonal = jnp.sqrt(numpyro.sample("chi_squared", dist.Chi2(jnp.array([5.0, 4.0]))))
    bartlett = jnp.diag(diagonal).at[1, 0].set(normal("below"))
    u = jnp.linalg.solve(bartlett.T, normal("u", 2, RANK))
    stations = len(paths.network.stations)
    laplacian = nx.normalized_laplacian_matrix(paths.network.graph, range(stations)).toarray()
    v = np.linalg.cholesky(expm(-0.2 * laplacian)) @ normal("v", stations, RANK)
    gaps = np.subtract.outer(range(INTERVALS), range(INTERVALS))
    w = np.linalg.cholesky(0.004 * np.exp(-(gaps**2) / 18)) @ normal("w", INTERVALS, RANK)
    swing = jnp.einsum("kr,or,tr->kot", u, v, w)
    coefficient = numpyro.deterministic("coefficient", 0.1**0.5 * normal("q", 2, 1, 1) + swing)

    routing = inputs.model.routing.matrix.toarray()
    minutes = jnp.stack([(routing * (component == kind)) @ cost / 60 for kind in (1, 2)])
    utility = (coefficient[:, paths.origin] * minutes).sum(axis=0)
    mean, sd = routing @ cost, jnp.sqrt(routing @ (cost * sigma[component][:, None]) ** 2)
    open_to = (paths.origin == trips.origin[:, None]) & (
        paths.destination == trips.destination[:, None]
    )
    path = np.argsort(~open_to, axis=1, kind="stable")[:, : open_to.sum(axis=1).max()]
    at = path, ((trips.tap_in[:, None] - 7 * 3600) // 1800).astype(int)
    log_share = jax.nn.log_softmax(
        jnp.where(np.take_along_axis(open_to, path, 1), utility[at], -1e30)
    )
    density = dist.Normal(mean[at], sd[at]).log_prob(trips.seconds[:, None])
    numpyro.factor("trips", jax.nn.logsumexp(log_share + density, axis=1).sum())


def report(name: str, run: taproute.Run, reference: dict[str, np.ndarray]) -> float:
    largest = 0.0
    for quantity in ("cost", "sigma", "coefficient"):
        ours, theirs = moments(run.posterior[quantity].to_numpy()), moments(reference[quantity])
        line = f"{name:6}{quantity:12}{len(ours['sd'][0]):4} values"
        for moment in ("mean", "sd"):
            gap = ours[moment][0] - theirs[moment][0]
            z = gap / np.hypot(ours[moment][1], theirs[moment][1])
            largest = max(largest, np.abs(z).max())
            line += (
                f" | {moment}: rms z {np.sqrt(np.mean(z**2)):.2f}, largest {np.abs(z).max():.2f}"
            )
            line += f" ({np.abs(gap / theirs['sd'][0]).max():.3f} sd)"
        print(line, flush=True)
    return largest


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=600)
    parser.add_argument("--draws", type=int, default=4000)
    options = parser.parse_args()
    numpyro.enable_x64()
    spec = taproute.Spec(
        extends="paper",
        data={"network": TOWN},
        time={"start": "07:00", "end": "08:30"},
        paths={"max_detour_seconds": 400},
        coefficients={"rank": RANK},
        variance={"log_sigma": dict(zip(("mean", "sd"), LOG_SIGMA, strict=True))},
        simulate={"trips": options.trips},
        sampler={"chains": CHAINS, "warmup": 500, "draws": options.draws},
    )
    with tempfile.TemporaryDirectory() as folder:
        day = taproute.simulate(spec, Path(folder, "day"))
        inputs = Inputs.load(taproute.Spec(extends=day))
        nuts = NUTS(
            lambda: paper_model(inputs), target_accept_prob=0.9, init_strategy=init_to_median
        )
        chains = MCMC(
            nuts,
            num_warmup=700,
            num_samples=options.draws,
            num_chains=CHAINS,
            chain_method="sequential",
            progress_bar=False,
        )
        chains.run(jax.random.key(1))
        reference = chains.get_samples(group_by_chain=True)
        print("NUTS divergences:", int(chains.get_extra_fields()["diverging"].sum()))
        largest = {
            kind: report(
                kind,
                taproute.fit(taproute.Spec(extends=day, sampler={"kind": kind}), progress=False),
                reference,
            )
            for kind in ("hmc", "gibbs")
        }
    sys.exit(int(not largest["hmc"] < LARGEST_Z))
