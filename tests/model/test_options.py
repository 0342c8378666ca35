"""The options that `default` adds to the paper's model, each checked against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from taproute import InputError, Spec
from taproute.builtins.costs import RandomWalk
from taproute.builtins.laws import Skewed
from taproute.fitting.inputs import load_model
from taproute.inputs.trips.times import rounding_step
from taproute.model.costs.prior import MarkovPrior
from taproute.model.travel_time.law_parts import expand
from taproute.network.paths.table import describe_paths

from tests.support import town_model, write_lines

PRIOR = {"mean": 0, "sd": 1}


def test_the_skewed_law_keeps_the_paths_mean_and_variance_and_leans_right():
    law = Skewed(outliers=False).parts({"slow_share": 0.2, "slow_lag": 1.5, "slow_spread": 1.8})
    mean, variance, log_weight = expand(law, np.array(600.0), np.array(900.0), np.array(0.0))
    weight, gap = np.exp(log_weight), mean - 600
    assert_allclose(
        [weight.sum(), weight @ gap, weight @ (gap**2 + variance)], [1, 0, 900], atol=1e-9
    )
    assert weight @ (gap**3 + 3 * gap * variance) / 30**3 > 0.5


def test_rounding_is_detected_and_adds_the_variance_that_it_causes():
    rng = np.random.default_rng(0)
    tap_in, seconds = rng.uniform(0, 3600, 100_000), rng.normal(600, 40, 100_000)
    rounded = 60 * ((tap_in + seconds) // 60 - tap_in // 60)
    assert [rounding_step(x) for x in (rounded, rounded / 2, seconds.round(), rounded[:5])] == [
        60,
        30,
        0,
        0,
    ]
    law = town_model(extends="paper", travel_time={"rounding_seconds": 60}).dispersion.parts({})
    assert expand(law, *np.array([600, 1600.0, 0]))[1] == pytest.approx(rounded.var(), rel=0.02)


@pytest.mark.parametrize(
    ("kind", "access", "ride"),
    [("proportional", 50**2, 50**2), ("constant", 30**2, 30**2), ("waiting", 50**2 + 2700, 50**2)],
)
def test_variance_structures(kind, access, ride):
    model = town_model(variance={"kind": kind})
    size = len(model.costs)
    value = model.spec.variance.variances(
        np.full((1, size), 100.0), np.full(size, 0.5), model.costs
    ).value[0]
    assert [set(value[model.component_of_cost == index]) for index in (0, 1)] == [{access}, {ride}]


def test_signs_hold_and_leave_clear_values_alone():
    model = town_model(utility={"change": {"sign": "positive"}})
    values, _ = model.signed(np.array([[0.5, -0.5, -0.5], [-0.5, 0.0, 0.5]]))
    assert (np.sign(values) == [-1, -1, 1]).all()
    assert_allclose(values[[0, 1, 1], [1, 0, 2]], [-0.5, -0.5, 0.5], atol=1e-6)


def test_prior_variances_are_a_random_walks():
    prior = MarkovPrior.of_walk(RandomWalk(step_seconds=5).over_time(1.0, 8.0, np.arange(4)), 4, 1)
    assert_allclose(prior.variances()[:, 0], [64, 89, 114, 139])


def test_a_network_with_no_run_times_has_priors_for_every_cost(tmp_path):
    (tmp_path / "lines.csv").write_text(
        "line,sequence,station\nX,1,A\nX,2,B\nX,3,C\nY,1,B\nY,2,D\n"
    )
    model = load_model(
        Spec(data={"network": tmp_path}, utility={"size": {"kind": "path_size", "prior": PRIOR}})
    )
    assert set(model.cost_field.prior.mean[0, : len(model.costs)]) == {180, 120, 200, 90}
    assert np.isfinite(model.fixed_attributes).all()


def forked(folder, **files):
    write_lines(folder, {"X/1": "A B C D", "X/2": "A B E D", "Y": "A F D"})
    utility = {"change": False, "size": {"kind": "path_size", "prior": PRIOR}}
    for kind, text in files.items():
        (folder / f"{kind}.csv").write_text(text)
        utility[kind] = {"kind": kind, "file": folder / f"{kind}.csv", "prior": PRIOR}
    return load_model(Spec(data={"network": folder}, utility=utility))


def test_path_size_and_own_attributes(tmp_path):
    links = "line,from_station,to_station,value\nX,A,B,2\nX,E,D,0.5\nX,D,E,9"
    model = forked(
        tmp_path, link_attribute=links, path_attribute="origin,destination,path,value\nA,D,1,7"
    )
    own = np.arange(*model.paths.pair_starts[3:5])
    assert describe_paths(model.paths, own[:1]) == ["Y to D"]
    size = np.log((0.5 + 1 + 1) / 3)
    assert_allclose(
        sorted(model.fixed_attributes[own].tolist()), [[size, 2, 0], [size, 2.5, 0], [0, 0, 7]]
    )


@pytest.mark.parametrize(
    ("kind", "rows", "message"),
    [
        ("link_attribute", "Z,A,B,1", "row 2: line 'Z' is not in the network"),
        ("link_attribute", "X,A,C,1", "row 2: to_station 'C' is not the stop after 'A'"),
        ("link_attribute", "X,A,B,1\nX,A,B,2", "row 3: value '2' is a second value"),
        ("link_attribute", "X,A,B,lots", "row 2: value 'lots' is not a number"),
        ("path_attribute", "A,D,9,1", "row 2: path '9' is not a path of that pair. Valid: 1, 2, 3"),
        ("path_attribute", "", "no rows"),
    ],
)
def test_faulty_attribute_files_are_refused(tmp_path, kind, rows, message):
    header = (
        "line,from_station,to_station" if kind == "link_attribute" else "origin,destination,path"
    )
    with pytest.raises(InputError, match=f"{kind}.csv.*{message}"):
        forked(tmp_path, **{kind: f"{header},value\n{rows}"})


def test_the_slow_minority_is_never_less_varied_than_the_majority():
    spread = Skewed().parameters()["slow_spread"]
    assert spread.natural(-50) == 1
    assert spread.natural(spread.unbounded(1.8)) == pytest.approx(1.8)
