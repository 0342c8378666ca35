"""Specs written for the `default` of release 0.1.0, which is now `links`."""

from pathlib import Path

import numpy as np
import pytest
from taproute import Spec, fit, flows

from tests.support import TOWN, simulated, town_model

RELEASE = Path(__file__).parents[1] / "data" / "release-0.1.0"
PRIOR = {"mean": -0.3, "sd": 0.2}
WALKS = {name: {"dynamics": {"kind": "random_walk"}} for name in ("access", "ride", "transfer")}
OVERRIDES = {
    "signed costs": {"costs": {"positive": False}},
    "no shared pattern": {"costs": WALKS},
    "a prior": {"costs": {"access": {"prior": {"mean_seconds": 60, "walk_seconds": 30}}}},
    "an extra component": {
        "costs": {
            "extra": {
                "wait": {
                    "kind": "walk",
                    "prior": {"kind": "normal", "mean_seconds": 300},
                    "dynamics": {"kind": "mean_reverting"},
                }
            }
        }
    },
    "constant variance": {"variance": {"kind": "constant", "log_sigma_of": {"egress": False}}},
    "waiting variance": {"variance": {"kind": "waiting"}},
    "gaussian": {"travel_time": {"kind": "gaussian"}},
    "no outliers": {"travel_time": {"outliers": False}},
    "no change term": {"utility": {"change": False}},
    "an access term": {
        "utility": {"access": {"kind": "minutes", "components": ["access"], "prior": PRIOR}}
    },
    "other components": {"utility": {"in_vehicle": {"components": ["ride", "access"]}}},
    "no pooling": {"paths": {"pool_parallel_lines": False, "merge_change_points": False}},
    "nested logit": {"choice": {"kind": "nested_logit"}},
    "laplace": {"sampler": {"kind": "laplace"}},
    "filter": {"sampler": {"metric": "filter", "trajectory": 3}},
    "blocks": {"sampler": {"kind": "gibbs", "blocks": ["hmc_costs", "hmc_coefficients"]}},
}


@pytest.mark.parametrize("name", OVERRIDES)
def test_an_override_of_the_old_default_still_samples(name):
    model = town_model(**OVERRIDES[name])
    assert model.railway
    state, _, posterior = simulated(model, 300, seed=1)
    rng = np.random.default_rng(2)
    moved = dict(state)
    for _ in range(3):
        for block in model.spec.sampler.build(posterior):
            moved |= block.step(moved, rng, None).values
    assert np.isfinite(posterior.log_posterior(moved))
    assert not np.array_equal(moved["latent_costs"], state["latent_costs"])


def test_the_papers_blocks_still_run_on_a_default_made_plain_enough_for_them(town_day):
    spec = Spec(
        extends=town_day,
        costs=WALKS | {"positive": False},
        travel_time={"kind": "gaussian", "rounding_seconds": 0},
        waits={"independent_trips_per_track": 600},
        sampler={"kind": "gibbs", "warmup": 2, "draws": 8, "chains": 1},
    )
    run = fit(spec, progress=False)
    assert any("as with waits = false" in text for text in run.summary["data"]["notices"])
    assert len(flows(run, "line")) > 0


def test_links_is_the_model_that_the_release_fitted_by_default():
    stored = Spec(extends=RELEASE / "default/run/spec.toml")
    links = Spec(extends="links", data={"network": TOWN})
    for section in ("costs", "variance", "utility", "choice", "coefficients", "waits", "likings"):
        assert getattr(links, section) == getattr(stored, section), section
