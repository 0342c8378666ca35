"""Every worked variant in specs/ fits, and what it shows appears in the run."""

import tomllib
from pathlib import Path

import polars as pl
import pytest
import taproute
import xarray as xr
from taproute.spec.files import presets

from tests.support import MORNING, TOWN, town_spec

SPECS = Path(__file__).parents[1] / "specs"
VARIANTS = sorted(SPECS.glob("*.toml"))


@pytest.fixture(scope="module")
def trips(tmp_path_factory):
    day = taproute.simulate(town_spec(simulate={"trips": 600}), tmp_path_factory.mktemp("day"))
    table = pl.read_csv(day.parent / "trips.csv")
    return table.with_columns(ticket_type=pl.Series(["season", "single"] * 300))


def is_learned(run, name):
    return run.table("parameters").filter(parameter_name=name)["sd"].item() > 0


def check_path_size_logit(run):
    assert is_learned(run, "choice.weight")


def check_geographic_kernel(run):
    assert is_learned(run, "coefficients.station_kernel.lengthscale_km")


def check_passenger_groups(run):
    coefficients = run.table("coefficients").filter(term="transfer", interval="07:00")
    assert set(coefficients["group"]) == {"season", "single"}
    assert coefficients["mean"].n_unique() == 2 * coefficients["station"].n_unique()


def check_learned_cost_steps(run):
    assert is_learned(run, "access_step_seconds")
    assert is_learned(run, "transfer_step_seconds")


def check_street_walks(run):
    walks = run.table("costs").filter(component="walk")
    assert set(walks["from_station"]) == {"E", "F"}
    assert "walk" in run.table("sigma")["component"]
    assert "walk" in run.table("coefficients")["term"]


def check_exact_gibbs_sweep(run):
    statistics = xr.load_dataset(run.folder / "posterior.nc", group="sample_stats")
    assert "costs_acceptance" in statistics
    assert any(name.endswith("_exhausted") for name in statistics)
    assert not any("approximate" in warning for warning in run.summary["warnings"])


CHECKS = {
    "path-size-logit": check_path_size_logit,
    "geographic-kernel": check_geographic_kernel,
    "passenger-groups": check_passenger_groups,
    "learned-cost-steps": check_learned_cost_steps,
    "street-walks": check_street_walks,
    "exact-gibbs-sweep": check_exact_gibbs_sweep,
}


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda file: file.stem)
def test_a_variant_fits_and_shows_its_subject(variant, trips):
    spec = taproute.Spec(
        extends=variant,
        data={"network": TOWN, "trips": trips},
        time=MORNING,
        sampler={"chains": 1, "warmup": 10, "draws": 8},
    )
    CHECKS[variant.stem](taproute.fit(spec, progress=False))


def test_every_variant_extends_a_preset_and_is_listed():
    readme = (SPECS / "README.md").read_text("utf-8")
    assert {variant.stem for variant in VARIANTS} == set(CHECKS)
    for variant in VARIANTS:
        assert tomllib.loads(variant.read_text("utf-8"))["extends"] in presets()
        assert variant.stem not in presets()
        assert f"]({variant.name})" in readme
