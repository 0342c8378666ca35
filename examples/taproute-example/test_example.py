from pathlib import Path

import pytest
import taproute
from taproute.testing import check_plugin
from taproute_example import RationalQuadratic, Wanderers


@pytest.mark.parametrize(
    "plugin", [RationalQuadratic(), Wanderers()], ids=lambda plugin: plugin.kind
)
def test_conformance(plugin):
    check_plugin(plugin)


def test_the_installed_package_is_found_and_its_parameter_is_recovered(tmp_path):
    day = taproute.simulate(Path(__file__).parent / "spec.toml", tmp_path / "day")
    spec = taproute.Spec(extends=day, sampler={"warmup": 60, "draws": 100})
    run = taproute.fit(spec, progress=False)
    (share,) = run.table("parameters").filter(parameter_name="choice.share").to_dicts()
    assert share["sd"] < 0.04
    assert share["mean"] == pytest.approx(0.3, abs=3.5 * share["sd"])
    assert run.summary["plugins"]["taproute-example"] == {
        "version": "1.0.0",
        "kinds": ["rational_quadratic", "wanderers"],
    }
