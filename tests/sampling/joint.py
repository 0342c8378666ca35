"""A joint-distribution test of exactness, after Geweke (2004).

A state from the prior is an exact posterior draw given the trips simulated from it. Blocks that
leave the posterior unchanged must then keep the joint law of state and trips as it was. Each
replication is independent, so the change in any statistic gets a plain paired t-test.
"""

import numpy as np
from taproute.model.likelihood import Likelihood
from taproute.plugins import Warmup
from taproute.sampling.engine import sweep, with_auxiliaries

from tests.support import simulated, town_model

LIMIT = 4.0
"""For |t|. With 30 statistics, an exact sampler passes it about 997 times in 1,000."""


def small_model(sampler, preset="paper", positive=True):
    """Priors loose enough for every nonlinearity to matter, with egress near the softplus' bend."""
    learned = {"log_step_sd": 0.5 * (preset == "default")}
    spread = {"prior": {"relative_sd": 0.5}, "dynamics": {"step_seconds": 15} | learned}
    return town_model(
        extends=preset,
        time={"start": "07:00", "end": "08:00"},
        costs={
            "positive": positive,
            "access": spread,
            "egress": {"prior": {"mean_seconds": 20, "relative_sd": 1}},
        },
        variance={"log_sigma": {"mean": -1.5, "sd": 0.4}},
        coefficients={"rank": 2, "interval_kernel": {"variance": 0.1}} if preset == "paper" else {},
        sampler=sampler,
    )


def statistics(likelihood, state):
    model = likelihood.model
    coefficients, latent = model.coefficients, state["latent_costs"]
    found = {"log likelihood": likelihood.log_posterior(state) - model.log_prior(state)}
    found["cost prior"] = model.field.prior.log_density(latent)[0]
    groups = {
        f"{name} costs": (latent - model.field.prior.mean)[:, : len(model.costs)][
            :, model.component_of_cost == index
        ]
        for index, name in enumerate(model.spec.costs.components)
    }
    groups["log sigma"] = state["log_sigma"] - model.spec.variance.log_sigma.mean
    if "law" in state:
        groups["law"] = (state["law"] - model.spread.prior[0, 4:]) / model.spread.prior[1, 4:]
        groups["step sizes"], groups["patterns"] = (
            state["log_step_factors"],
            latent[:, len(model.costs) :],
        )
    groups["baseline"] = state["baseline"]
    groups["coefficients"] = np.tanh(coefficients.tensor(state))
    for axis, name in zip(coefficients.free_axes, coefficients.factor_variables, strict=True):
        groups[name] = coefficients.whitened(axis, state)
    for name, values in groups.items():
        found[name], found[f"{name}, squared"] = values.mean(), (values**2).mean()
    if "term_covariance" in state:
        found["term covariance"] = np.linalg.slogdet(state["term_covariance"])[1]
    return found


def t_scores(model, replications, sweeps=3, trips=120, fitted_as=None):
    """`fitted_as` is the model that the blocks believe in, if not the one that made the trips."""
    changes = []
    for seed in range(replications):
        start, _, likelihood = simulated(model, trips, seed)
        believed = (
            Likelihood(fitted_as, likelihood.layout, likelihood.backend)
            if fitted_as
            else likelihood
        )
        rng, blocks = np.random.default_rng([seed, 1]), model.spec.sampler.build(believed)
        # Tuning may depend on the trips, but not on the state under test.
        sweep(blocks, with_auxiliaries(blocks, model.starting_state(rng), rng), rng, Warmup(0, 1))
        state = with_auxiliaries(blocks, start, rng)
        for _ in range(sweeps):
            state, _ = sweep(blocks, state, rng)
        before, after = statistics(likelihood, start), statistics(likelihood, state)
        changes.append([after[name] - before[name] for name in before])
    changes = np.array(changes)
    moved = np.abs(changes).max(axis=0) > 1e-9
    scores = (
        changes[:, moved].mean(axis=0)
        / changes[:, moved].std(axis=0, ddof=1)
        * np.sqrt(replications)
    )
    return dict(zip(np.array(list(before))[moved].tolist(), scores.round(2).tolist(), strict=True))


def worst(scores):
    return max(map(abs, scores.values()))
