"""What the seams promise beyond conformance: learned options, groups, and help for editors."""

import tomllib

import jsonschema
import numpy as np
import polars as pl
import pytest
import taproute
from numpy.testing import assert_allclose
from taproute import InputError, Spec
from taproute.builtins.choice_models import CommonalityLogit, Logit, NestedLogit, PathSizeLogit
from taproute.builtins.kernels import Matern
from taproute.builtins.variance_structures import Proportional
from taproute.fitting.inputs import load_model
from taproute.model.differences import pair_choice_sets
from taproute.plugins.registry import registered
from taproute.sampling.engine import sweep
from taproute.spec.files import presets

from tests.support import simulated, town_model, town_spec, write_lines

QUICK = {"travel_time": {"kind": "gaussian"}, "sampler": {"warmup": 40, "draws": 50}}


def test_overlap_models_give_their_textbook_shares(tmp_path):
    write_lines(tmp_path, {"X/1": "A B C D", "X/2": "A B E D", "Y": "A F G D"})
    sets = pair_choice_sets(load_model(Spec(data={"network": tmp_path})).facts)
    table = sets.paths.table
    rows = np.flatnonzero((table["origin"] == "A") & (table["destination"] == "D"))
    for model, odds in (
        (Logit(), 1),
        (PathSizeLogit(), 5 / 6),
        (CommonalityLogit(), 3 / 4),
        (NestedLogit(independence=0.5), 2**0.5 / 2),
    ):
        shares = np.exp(model.log_shares(np.zeros(len(table)), sets)[0][rows])
        assert_allclose(np.sort(shares), np.array([odds, odds, 1]) / (2 * odds + 1))


def test_matern_kernels_have_their_closed_forms():
    axis = town_model().factorisation.intervals
    covariances = [
        Matern(nu=nu, lengthscale_minutes=30, variance=2).matrix(axis)[0, 1]
        for nu in (0.5, 1.5, 2.5)
    ]
    assert_allclose(covariances, 2 * np.array([0.367879, 0.483358, 0.523994]), rtol=1e-5)


class PlainChoice(NestedLogit):
    kind: str = "plain_choice"

    def log_shares(self, utility, sets):
        return super().log_shares(utility, sets)[0]


class PlainVariance(Proportional):
    kind: str = "plain_variance"

    def variances(self, seconds, sigma, costs):
        return (seconds * sigma) ** 2


def test_plugins_with_no_derivative_get_the_same_gradient_and_a_notice(town_day):
    plain = {"choice": {"kind": "plain_choice"}, "variance": {"kind": "plain_variance"}}
    gradients = []
    with registered(PlainChoice), registered(PlainVariance):
        for sections in ({"choice": {"kind": "nested_logit"}}, plain):
            model = town_model(**sections)
            state, _, posterior = simulated(model, 300, seed=0)
            block = model.spec.sampler.build(posterior)[0]
            gradients.append(block.target(state)(block.position(state))[1])
        notices = taproute.check(Spec(extends=town_day, **plain))["notices"]
    of_costs, of_baseline = np.split(np.array(gradients), [-len(model.terms)], axis=1)
    assert_allclose(*of_costs, rtol=0.005**2, atol=1e-5)  # The square of the nudge.
    # That in the baseline sums the error of every trip.
    assert_allclose(*of_baseline, atol=300 * 0.005**2)
    assert ["gives no derivative" in text for text in notices] == [True, True]


def test_a_kernels_option_is_learned_stored_and_diagnosed(tmp_path):
    kernel = {"kind": "identity", "variance": 0.002, "learn": {"variance": {"mean": -6, "sd": 2}}}
    spec = town_spec(
        coefficients={"kind": "temporal", "interval_kernel": kernel},
        time={"start": "07:00", "end": "13:00"},
        simulate={"trips": 30_000, "options": {"coefficients.interval_kernel.variance": 0.03}},
        **QUICK,
    )
    run = taproute.fit(taproute.simulate(spec, tmp_path / "day"), progress=False)
    (variance,) = run.table("parameters").to_dicts()
    assert 0.005 < variance["lower"] < 0.03 < variance["upper"] < 0.2
    assert run.summary["diagnostics"]["groups"]["parameter"]["quantities"] == 1
    with pytest.raises(InputError, match="'alfa' is not a real-valued option"):
        town_spec(coefficients={"station_kernel": {"learn": ["alfa"]}})


def test_each_passenger_groups_coefficients_are_recovered(tmp_path):
    grouped = {"kind": "grouped", "groups": ["adult", "senior"], "group_sd": 0.1}
    day = taproute.simulate(
        town_spec("links", coefficients=grouped, simulate={"trips": 30_000}, **QUICK),
        tmp_path / "day",
    )
    run = taproute.fit(Spec(extends=day, coefficients={"groups": []}), progress=False)
    table = run.table("coefficients").with_columns(
        pl.read_csv(day.parent / "truth/coefficients.csv")["truth"]
    )
    table = table.unique(["term", "group"])
    assert set(table["group"]) == {"adult", "senior"}
    assert ((table["mean"] - table["truth"]) / table["sd"]).abs().max() < 4
    assert table.filter(term="in_vehicle")["sd"].max() < 0.1 / 2
    assert set(taproute.shares(run, "A", "D")["group"]) == {"adult", "senior"}
    assert taproute.scenario(run, {"close_line": {"line": "Spur"}}).summary["trips"] == 30_000


def test_the_schema_takes_the_presets_and_plugins_and_refuses_mistakes():
    with registered(PlainChoice):
        schema = taproute.schema()
        assert taproute.list_plugins().filter(kind="plain_choice")["origin"].item() != "taproute"
    validator = jsonschema.Draft202012Validator(schema)
    validator.check_schema(schema)
    for path in presets().values():
        validator.validate(tomllib.loads(path.read_text()))
    validator.validate(
        {"choice": {"kind": "plain_choice", "independence": 0.5}, "utility": {"change": False}}
    )
    for wrong in ({"choice": {"kind": "probit"}}, {"sampler": {"chains": "two"}}, {"dta": {}}):
        assert not validator.is_valid(wrong)


def test_a_kernel_with_nothing_to_learn_is_not_called_in_a_sweep(monkeypatch):
    kernel = {"kind": "temporal", "interval_kernel": {"kind": "matern"}}
    model = town_model(coefficients=kernel)
    state, _, posterior = simulated(model, 100, seed=0)
    monkeypatch.delattr(Matern, "matrix")
    moved, _ = sweep(model.spec.sampler.build(posterior), state, np.random.default_rng(0))
    assert (moved["interval_factors"] != state["interval_factors"]).all()
