"""The conformance kit's joint test, with loose priors and statistics for each part of a model."""

import numpy as np
from taproute.testing import block_checks as blocks

from tests.support import rebound, town_model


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


def statistics(posterior, state):
    model = posterior.model
    coefficients, latent = model.factorisation, state["latent_costs"]
    found = {"log posterior": posterior.log_posterior(state) - model.log_prior(state)}
    found["cost prior"] = model.cost_field.prior.log_density(latent)[0]
    groups = {
        f"{name} costs": (latent - model.cost_field.prior.mean)[:, : len(model.costs)][
            :, model.component_of_cost == index
        ]
        for index, name in enumerate(model.spec.costs.components)
    }
    groups["log sigma"] = state["log_sigma"] - model.spec.variance.log_sigma.mean
    if "law" in state:
        groups["law"] = (state["law"] - model.dispersion.prior[0, 4:]) / model.dispersion.prior[
            1, 4:
        ]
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


def t_scores(model, replications, fitted_as=None):
    """`fitted_as` is the model that the blocks believe in, if not the one that made the trips."""

    def build(true):
        return model.spec.sampler.build(rebound(true, fitted_as or model))

    return blocks.t_scores(model, build, replications, statistics)


def worst(scores):
    return max(map(abs, scores.values()))
