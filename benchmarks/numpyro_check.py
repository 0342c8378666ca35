"""The paper's model written again in NumPyro, to check Taproute's posterior on a small town.

Only the routing matrix and the trips come from Taproute. It needs the `bench` extra, and exits 1 if
`hmc` and NumPyro's NUTS differ by more than Monte Carlo error.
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
from numpyro.infer import MCMC, NUTS, init_to_median
from scipy.linalg import expm
from taproute.fitting.inputs import Inputs
from taproute.network.network import Network
from taproute.testing.town_model import TOWN

from benchmarks.monte_carlo import moments

PRIOR_SECONDS = {"access": 180, "ride": 120, "transfer": 200, "egress": 90}
"""Each component's prior mean, for a cost whose time the network does not give."""
COMPONENTS = list(PRIOR_SECONDS)
RIDE = COMPONENTS.index("ride")
TRANSFER = COMPONENTS.index("transfer")
START_SECONDS = 7 * 3600
INTERVAL_SECONDS = 1800
INTERVALS = 3
COST_STEP_SECONDS = 5
RANK = 2
CHAINS = 2
# The paper's prior on sigma is far below its true values. With so few trips, that makes both
# samplers mix slowly, and the check blunt.
LOG_SIGMA_MEAN = -1.3
LOG_SIGMA_SD = 0.25
LARGEST_Z = 4.0
"""The check fails at a difference of this many Monte Carlo errors."""


def sample_normal(name: str, *shape: int) -> jax.Array:
    return numpyro.sample(name, dist.Normal().expand(shape))


def sample_costs(component: np.ndarray, known_seconds: np.ndarray) -> jax.Array:
    """[cost, interval]: a Gaussian random walk for each cost."""
    is_unknown = np.isnan(known_seconds)
    component_seconds = np.array(list(PRIOR_SECONDS.values()))
    first_mean = np.where(is_unknown, component_seconds[component], known_seconds)
    ride_relative_sd = np.where(is_unknown, 0.4, 0.1)
    first_sd = first_mean * np.where(component == RIDE, ride_relative_sd, 0.3)
    later_sd = np.full((len(component), INTERVALS - 1), COST_STEP_SECONDS)
    steps = sample_normal("steps", len(component), INTERVALS) * np.c_[first_sd, later_sd]
    return numpyro.deterministic("cost", first_mean[:, None] + steps.cumsum(axis=1))


def sample_coefficients(network: Network) -> jax.Array:
    """[term, origin, interval]: the baseline q, plus the tensor with the factors U, V and W."""
    # K_U is inverse Wishart(I, 5), through Bartlett's decomposition of its inverse.
    diagonal = jnp.sqrt(numpyro.sample("chi_squared", dist.Chi2(jnp.array([5.0, 4.0]))))
    bartlett = jnp.diag(diagonal).at[1, 0].set(sample_normal("below"))
    u = jnp.linalg.solve(bartlett.T, sample_normal("u", 2, RANK))

    stations = len(network.stations)
    laplacian = nx.normalized_laplacian_matrix(network.graph, range(stations)).toarray()
    station_kernel = expm(-0.2 * laplacian)
    v = np.linalg.cholesky(station_kernel) @ sample_normal("v", stations, RANK)

    gaps = np.subtract.outer(range(INTERVALS), range(INTERVALS))
    interval_kernel = 0.004 * np.exp(-(gaps**2) / 18)
    w = np.linalg.cholesky(interval_kernel) @ sample_normal("w", INTERVALS, RANK)

    low_rank = jnp.einsum("kr,or,tr->kot", u, v, w)
    baseline = 0.1**0.5 * sample_normal("q", 2, 1, 1)
    return numpyro.deterministic("coefficient", baseline + low_rank)


def paper_model(inputs: Inputs) -> None:
    """The NumPyro model, with each trip's path summed out."""
    costs = inputs.model.costs
    paths = inputs.model.paths
    trips = inputs.trips
    component = np.array([COMPONENTS.index(name) for name in costs["component"]])
    cost = sample_costs(component, costs["known_seconds"].to_numpy())
    sigma_prior = dist.LogNormal(LOG_SIGMA_MEAN, LOG_SIGMA_SD).expand([len(COMPONENTS)])
    sigma = numpyro.sample("sigma", sigma_prior)
    coefficient = sample_coefficients(paths.network)

    # The utility, the mean and the sd are [path, interval].
    routing = inputs.model.routing.matrix.toarray()
    ride_minutes = (routing * (component == RIDE)) @ cost / 60
    transfer_minutes = (routing * (component == TRANSFER)) @ cost / 60
    attributes = jnp.stack([ride_minutes, transfer_minutes])
    utility = (coefficient[:, paths.origin] * attributes).sum(axis=0)
    mean = routing @ cost
    sd = jnp.sqrt(routing @ (cost * sigma[component][:, None]) ** 2)

    # Each trip lists its pair's paths first, and is padded with others that get no share.
    same_origin = paths.origin == trips.origin[:, None]
    same_pair = same_origin & (paths.destination == trips.destination[:, None])
    most_paths = same_pair.sum(axis=1).max()
    path = np.argsort(~same_pair, axis=1, kind="stable")[:, :most_paths]
    is_available = np.take_along_axis(same_pair, path, 1)
    interval = ((trips.tap_in[:, None] - START_SECONDS) // INTERVAL_SECONDS).astype(int)

    log_share = jax.nn.log_softmax(jnp.where(is_available, utility[path, interval], -1e30))
    law = dist.Normal(mean[path, interval], sd[path, interval])
    log_density = law.log_prob(trips.seconds[:, None])
    numpyro.factor("trips", jax.nn.logsumexp(log_share + log_density, axis=1).sum())


def run_nuts(inputs: Inputs, draws: int) -> dict[str, np.ndarray]:
    """NumPyro's draws of each quantity, as [chain, draw, ...]."""
    nuts = NUTS(lambda: paper_model(inputs), target_accept_prob=0.9, init_strategy=init_to_median)
    chains = MCMC(
        nuts,
        num_warmup=700,
        num_samples=draws,
        num_chains=CHAINS,
        chain_method="sequential",
        progress_bar=False,
    )
    chains.run(jax.random.key(1))
    print("NUTS divergences:", int(chains.get_extra_fields()["diverging"].sum()))
    return chains.get_samples(group_by_chain=True)


def compare_moments(sampler: str, run: taproute.Run, nuts_draws: dict[str, np.ndarray]) -> float:
    """Prints how a run's means and sds differ from those of NUTS, and returns the largest |z|.

    A z is a difference divided by its Monte Carlo error.
    """
    largest_z = 0.0
    for quantity in ("cost", "sigma", "coefficient"):
        run_moments = moments(run.posterior[quantity].to_numpy())
        nuts_moments = moments(nuts_draws[quantity])
        posterior_sd, _ = nuts_moments["sd"]
        line = f"{sampler:6}{quantity:12}{len(posterior_sd):4} values"
        for moment in ("mean", "sd"):
            estimate, error = run_moments[moment]
            nuts_estimate, nuts_error = nuts_moments[moment]
            gap = estimate - nuts_estimate
            z = np.abs(gap) / np.hypot(error, nuts_error)
            largest_z = max(largest_z, z.max())
            line += f" | {moment}: rms z {np.sqrt(np.mean(z**2)):.2f}, largest {z.max():.2f}"
            line += f" ({np.abs(gap / posterior_sd).max():.3f} sd)"
        print(line, flush=True)
    return largest_z


def main() -> None:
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
        variance={"log_sigma": {"mean": LOG_SIGMA_MEAN, "sd": LOG_SIGMA_SD}},
        simulate={"trips": options.trips},
        sampler={"chains": CHAINS, "warmup": 500, "draws": options.draws},
    )
    largest_z = {}
    with tempfile.TemporaryDirectory() as folder:
        day = taproute.simulate(spec, Path(folder, "day"))
        nuts_draws = run_nuts(Inputs.load(taproute.Spec(extends=day)), options.draws)
        for sampler in ("hmc", "gibbs"):
            sampler_spec = taproute.Spec(extends=day, sampler={"kind": sampler})
            run = taproute.fit(sampler_spec, progress=False)
            largest_z[sampler] = compare_moments(sampler, run, nuts_draws)
    sys.exit(0 if largest_z["hmc"] < LARGEST_Z else 1)


if __name__ == "__main__":
    main()
