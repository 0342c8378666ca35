"""Every built-in passes the kit, and a broken plugin of each kind fails it."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pytest
from taproute.builtins import choice_models as choice
from taproute.builtins import coefficient_structures as coefficients
from taproute.builtins import costs as components
from taproute.builtins import kernels
from taproute.builtins import laws as law
from taproute.builtins import utility_terms as utility
from taproute.builtins import variance_structures as variance
from taproute.plugins import Block, BlockKind, Factors, Move
from taproute.plugins.registry import registry
from taproute.testing import ConformanceError, check_plugin

from tests.support import CP, LEARNED_STEPS, written

PRIOR, WALK = {"mean": -1, "sd": 1}, {"kind": "random_walk"}
NEEDED = {
    "prior": PRIOR,
    "log_sigma": PRIOR,
    "parts": [{"kind": "identity"}, {"kind": "matern", "learn": ["variance"]}],
    "components": ["access"],
    "mean_seconds": 100,
    "dynamics": WALK,
    **CP,
}
BUILT_INS = [
    offer
    for offer in registry().offers()
    if offer.origin == "taproute" and offer.hook not in ("taproute_evidence", "taproute_samplers")
]
FILES = {
    "link_attribute": "line,from_station,to_station,value\nNorth,A,B,1",
    "path_attribute": "origin,destination,path,value\nA,D,1,1",
}
SECTIONS = {
    "hmc_step_sizes": {"costs": LEARNED_STEPS},
    "slice_options": {
        "choice": {"kind": "nested_logit", "learn": ["independence"]},
        "coefficients": {"station_kernel": {"learn": ["alpha"]}},
    },
}


@pytest.mark.parametrize("offer", BUILT_INS, ids=lambda offer: f"{offer.hook[9:]}.{offer.kind}")
def test_built_ins_pass(offer, tmp_path):
    options = {
        name: NEEDED.get(name)
        for name, own in offer.plugin_class.model_fields.items()
        if own.is_required()
    }
    options |= {"prior": {"kind": "normal", "mean_seconds": 100}} if "dynamics" in options else {}
    options |= {"file": written(tmp_path, FILES[offer.kind])} if "file" in options else {}
    options |= {"groups": ["adult", "child"]} if offer.kind == "grouped" else {}
    # The others have a sharper test in test_exactness.py.
    replications = 100 if offer.kind == "slice_options" else 20
    check_plugin(
        offer.plugin_class(**options), replications=replications, **SECTIONS.get(offer.kind, {})
    )


class Metropolis(Block):
    name, owns = "metropolis", ("log_sigma",)

    def __init__(self, posterior, fault):
        self.posterior, self.fault, self.width = posterior, fault, 0.1

    def step(self, state, rng, warmup):
        tried = state["log_sigma"] + rng.normal(0.1 * (self.fault == "lopsided"), self.width, 4)
        gain = self.posterior.log_posterior(
            state | {"log_sigma": tried}
        ) - self.posterior.log_posterior(state)
        self.width *= 1.01 if warmup else 1
        if self.fault == "in place":
            state["log_sigma"][:] = tried
        return Move({"log_sigma": tried} if gain > -rng.standard_exponential() else {})

    def save(self):
        return {"width": np.array(self.width)}

    def restore(self, saved):
        self.width = 0.1 if self.fault == "forgetful" else float(saved["width"])


class MetropolisKind(BlockKind):
    kind: Literal["metropolis"] = "metropolis"
    fault: str = ""

    def build(self, posterior):
        return [Metropolis(posterior, self.fault)]


def test_a_strangers_block_passes():
    check_plugin(MetropolisKind(), replications=60)


def broken(base, method, spoil, **options):
    def spoilt(self, *arguments):
        return spoil(getattr(base, method)(self, *arguments))

    fields = {"__annotations__": {"kind": str}, "kind": "broken", "__module__": __name__}
    return type("Broken", (base,), fields | {method: spoilt})(**options)


NORMAL = {"kind": "normal", "mean_seconds": 100}
BROKEN = {
    "not positive semi-definite": broken(kernels.Identity, "matrix", lambda own: 1 - own),
    "not symmetric": broken(kernels.Diffusion, "matrix", np.triu),
    "do not add up to one": broken(choice.Logit, "log_shares", lambda own: own[0] - 0.01),
    "pullback disagrees": broken(
        choice.NestedLogit, "log_shares", lambda own: (own[0], lambda g: 0.7 * own[1](g))
    ),
    "same on all of a pair's paths": broken(utility.Changes, "fixed", np.ones_like, prior=PRIOR),
    "finite number for each cost": broken(
        utility.Changes, "fixed", lambda own: own[1:], prior=PRIOR
    ),
    "its rank is 0": broken(coefficients.Constant, "factors", lambda _: Factors(rank=0)),
    "true or false for each": broken(
        components.Access, "covers", np.flatnonzero, prior=NORMAL, dynamics=WALK
    ),
    "sd is not positive": broken(
        components.NormalPrior, "moments", lambda own: (own[0], -own[1]), mean_seconds=9
    ),
    "does not broadcast": broken(
        components.RandomWalk, "over_time", lambda own: replace(own, step_sd=np.ones(2))
    ),
    "by_cost disagrees": broken(
        variance.Proportional,
        "variances",
        lambda own: replace(own, by_cost=own.by_cost / 2),
        log_sigma=PRIOR,
    ),
    "weights do not add up": broken(law.Skewed, "parts", lambda own: own[:2]),
    "does not leave the posterior unchanged": MetropolisKind(fault="lopsided"),
    "does not go on as it would have": MetropolisKind(fault="forgetful"),
    "in place": MetropolisKind(fault="in place"),
}


@pytest.mark.parametrize("message", BROKEN)
def test_broken_plugins_fail(message):
    with pytest.raises(ConformanceError, match=message):
        check_plugin(BROKEN[message], replications=60)
