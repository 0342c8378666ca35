import pytest
import taproute
from taproute import InputError, Spec

from tests.support import town_spec


def with_blocks(day, *blocks):
    sampler = {"kind": "gibbs", "blocks": list(blocks), "warmup": 20, "draws": 20}
    return town_spec(extends="paper", data={"trips": day.parent / "trips.csv"}, sampler=sampler)


@pytest.mark.parametrize("backend", ["rust", "reference"])
@pytest.mark.parametrize(
    "preset", ["paper-static", "paper-spatial", "paper-temporal", "paper-rank-1"]
)
def test_every_model_fits_under_gibbs_and_is_labelled_approximate(town_day, preset, backend):
    sampler = {"kind": "gibbs", "warmup": 10, "draws": 8, "backend": backend}
    spec = town_spec(extends=preset, data={"trips": town_day.parent / "trips.csv"}, sampler=sampler)
    run = taproute.fit(spec, progress=False)
    assert min(run.table(name)["sd"].min() for name in ("costs", "sigma", "coefficients")) > 0
    assert "'ffbs' is an approximation" in run.summary["warnings"][0]


def test_blocks_of_both_samplers_mix_and_the_run_records_them(town_day):
    blocks = (
        {"kind": "hmc_costs", "metric": "filter"},
        "elliptical_factors",
        "slice_baseline",
        "term_covariance",
    )
    spec = with_blocks(town_day, *blocks)
    run = taproute.fit(spec, progress=False)
    assert "approximation" not in str(run.summary["warnings"])
    assert Spec(extends=run.folder / "spec.toml").sampler == spec.sampler
    assert (spec.sampler.draws, spec.sampler.blocks[0].metric) == (20, "filter")


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (
            "ffbs hmc_coefficients slice_sigma term_covariance paths",
            "'sigma' conditions on 'paths'.*Put the block 'paths' between",
        ),
        (
            "ffbs slice_sigma paths hmc_coefficients term_covariance",
            "'ffbs' conditions on 'paths', which 'coefficients' has summed",
        ),
        ("ffbs slice_sigma hmc_coefficients term_covariance", "no block owns the variable 'paths'"),
        ("hmc_costs slice_sigma hmc_coefficients term_covariance paths", "'log_sigma' is owned by"),
        ("fbs", r"sampler.blocks.0.kind: unknown kind 'fbs'. Did you mean 'ffbs'"),
    ],
)
def test_invalid_sweeps_are_refused(town_day, blocks, message):
    with pytest.raises(InputError, match=message):
        taproute.check(with_blocks(town_day, *blocks.split()))


def test_gibbs_keeps_common_settings_but_refuses_a_model_that_it_cannot_condition_on(town_day):
    spec = Spec(extends=town_day, sampler={"kind": "gibbs"})
    assert spec.sampler.draws == 20
    with pytest.raises(InputError, match='Set extends = "paper"'):
        taproute.check(spec)


def test_a_valid_order_may_start_anywhere(town_day):
    spec = with_blocks(
        town_day, "slice_sigma", "hmc_coefficients", "paths", "term_covariance", "ffbs"
    )
    assert taproute.check(spec)["trips"] == 4000
