"""The conformance kit's joint test, with loose priors and statistics for each of the variables."""

import numpy as np
from taproute.testing import block_checks

from tests.support import rebound, town_model


def small_model(sampler, preset="paper", positive=True):
    """Priors loose enough for every nonlinearity to matter, with egress near the softplus' bend."""
    log_step_sd = 0.5 if preset in ("links", "default") else 0.0
    dynamics = {"step_seconds": 15, "log_step_sd": log_step_sd}
    return town_model(
        extends=preset,
        time={"start": "07:00", "end": "08:00"},
        costs={
            "positive": positive,
            "access": {"prior": {"relative_sd": 0.5}, "dynamics": dynamics},
            "egress": {"prior": {"mean_seconds": 20, "relative_sd": 1}},
        },
        variance={"log_sigma": {"mean": -1.5, "sd": 0.4}},
        coefficients={"rank": 2, "interval_kernel": {"variance": 0.1}} if preset == "paper" else {},
        sampler=sampler,
    )


def statistics(posterior, state):
    model = posterior.model
    cost_prior, _ = model.cost_field.latent_log_prior(state["latent_costs"])
    summaries = {
        "log posterior": posterior.log_posterior(state) - model.log_prior(state),
        "cost prior": cost_prior,
    }
    for name, values in _variable_groups(model, state).items():
        summaries[name] = values.mean()
        summaries[f"{name}, squared"] = (values**2).mean()
    if "term_covariance" in state:
        summaries["term covariance"] = np.linalg.slogdet(state["term_covariance"])[1]
    return summaries


def _variable_groups(model, state):
    """The state's values in groups, each of them roughly centred on its prior."""
    factorisation = model.factorisation
    latent = state["latent_costs"]
    deviations = latent - model.cost_field.prior.mean
    patterns, costs = model.cost_field.loading.shape
    groups = {}
    if model.railway:
        sorts = "movements", "headways", "extra waits", "irregularities", "scatter"
        groups |= zip(sorts, model.railway.split(deviations @ model.cost_field.mixing), strict=True)
    else:
        for index, name in enumerate(model.spec.costs.components):
            groups[f"{name} costs"] = deviations[:, :costs][:, model.component_of_cost == index]
    groups["log sigma"] = state["log_sigma"] - model.spec.variance.log_sigma.mean
    if "law" in state:
        law_mean, law_sd = model.dispersion.prior[:, len(state["log_sigma"]) :]
        groups["law"] = (state["law"] - law_mean) / law_sd
        groups["step sizes"] = state["log_step_factors"]
        groups["patterns"] = latent[:, costs : costs + patterns]
    groups["baseline"] = state["baseline"]
    groups["coefficients"] = np.tanh(factorisation.tensor(state))
    for axis, name in zip(factorisation.free_axes, factorisation.factor_variables, strict=True):
        groups[name] = factorisation.whitened(axis, state)
    return groups


def t_scores(model, replications, fitted_as=None):
    """`fitted_as` is the model that the blocks believe in, if not the one that made the trips."""

    def build(posterior):
        return model.spec.sampler.build(rebound(posterior, fitted_as or model))

    return block_checks.t_scores(model, build, replications, statistics)


def worst(scores):
    return max(map(abs, scores.values()))
