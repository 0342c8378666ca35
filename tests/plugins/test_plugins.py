"""Registering plugins, finding them, and refusing those that are wrong."""

from contextlib import contextmanager
from types import SimpleNamespace
from typing import Literal

import numpy as np
import pytest
import taproute
from taproute import InputError, Spec
from taproute.builtins.samplers import Hmc
from taproute.plugins import ChoiceModel, Kernel, hookimpl, hooks, register, unregister
from taproute.plugins.registry import Registry, registry

from tests.support import rebound, simulated, town_model, town_spec


@contextmanager
def offering(**kinds):
    """Registers a plugin for a while, which offers a class under each hook named."""

    def provider(kind):
        return hookimpl(lambda: [kind])

    plugin = SimpleNamespace(**{hook: provider(kind) for hook, kind in kinds.items()})
    register(plugin)
    try:
        yield
    finally:
        unregister(plugin)


class Independent(Kernel):
    kind: Literal["independent"] = "independent"
    variance: float = 1

    def matrix(self, axis):
        return self.variance * np.eye(len(axis.labels))


class Scaled(ChoiceModel):
    kind: Literal["scaled"] = "scaled"
    scale: float

    def log_shares(self, utility, sets):
        log_share = sets.log_softmax(self.scale * utility)
        share = np.exp(log_share)

        def pullback(gradient):
            return self.scale * (gradient - share * np.bincount(sets.cell, gradient)[sets.cell])

        return log_share, pullback


def test_every_hook_is_served_by_a_built_in_plugin():
    for name in filter(lambda name: name.startswith("taproute_"), vars(hooks)):
        assert getattr(registry().manager.hook, name)(), name


def test_a_strangers_kernel_and_choice_model_fit_and_the_run_opens_without_them(town_day, tmp_path):
    with offering(taproute_kernels=Independent, taproute_choice_models=Scaled):
        sections = {
            "choice": {"kind": "scaled", "scale": 2},
            "coefficients": {"station_kernel": Independent(variance=0.5)},
        }
        taproute.fit(Spec(extends=town_day, **sections), tmp_path / "run", progress=False)
    assert 'kind = "independent"' in (tmp_path / "run/spec.toml").read_text()
    assert taproute.load(tmp_path / "run").table("link_flows")["mean"].sum() > 4000
    with pytest.raises(InputError, match="unknown kind 'scaled'"):
        taproute.check(tmp_path / "run/spec.toml")


def test_a_plugins_shares_and_pullback_reach_the_rust_likelihood():
    state, _, logit = simulated(town_model(), 300, seed=0)
    with offering(taproute_choice_models=Scaled):
        model = town_model(choice={"kind": "scaled", "scale": 3})
    scaled = rebound(logit, model)
    table = model.table(state)
    coefficients = model.coefficients_at(state)
    actual = scaled.table_gradient(table, coefficients)
    expected = logit.table_gradient(table, 3 * coefficients)
    assert actual[0] == pytest.approx(expected[0])
    np.testing.assert_allclose(actual[1], expected[1], atol=1e-9)


def test_a_kernel_that_is_no_covariance_is_refused():
    with (
        offering(taproute_kernels=Independent),
        pytest.raises(InputError, match="not a covariance"),
    ):
        town_model(coefficients={"station_kernel": {"kind": "independent", "variance": -1}})


def test_a_kind_offered_twice_is_refused():
    class Impostor(Independent):
        kind: Literal["diffusion"] = "diffusion"

    with (
        offering(taproute_kernels=Impostor),
        pytest.raises(InputError, match=r"offered by .* and "),
    ):
        town_spec()


def test_a_misspelt_hook_is_refused_and_leaves_nothing_behind():
    before = registry().manager.get_plugins()
    with pytest.raises(
        InputError, match=r"taproute_kernel is not a hook. Did you mean 'taproute_kernels'"
    ):
        register(SimpleNamespace(taproute_kernel=hookimpl(lambda: [])))
    assert registry().manager.get_plugins() == before


def test_entry_points_are_found_and_a_broken_one_stops_nothing_else(tmp_path, monkeypatch):
    metadata = tmp_path / "extra-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: extra\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[taproute]\ngood = extra_good\nbad = extra_absent\n"
    )
    (tmp_path / "extra_good.py").write_text(
        "from taproute.plugins import Kernel, hookimpl\n"
        "class Mine(Kernel):\n    kind: str = 'mine'\n    def matrix(self, axis): ...\n"
        "taproute_kernels = hookimpl(lambda: [Mine])\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    fresh = Registry()
    assert fresh.resolve("taproute_kernels", "mine").__name__ == "Mine"
    with pytest.raises(InputError, match=r"The plugin extra \(extra_absent\) failed to load"):
        fresh.resolve("taproute_kernels", "theirs")


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ([0], "no block owns the variable 'baseline'"),
        ([0, 1, 0], "owned by 'costs' and 'costs'"),
    ],
)
def test_ownership_is_checked_before_any_sampling(town_day, chosen, message):
    class Careless(Hmc):
        kind: Literal["careless"] = "careless"

        def build(self, posterior):
            blocks = super().build(posterior)
            return [blocks[index] for index in chosen]

    with offering(taproute_samplers=Careless), pytest.raises(InputError, match=message):
        taproute.check(Spec(extends=town_day, sampler={"kind": "careless"}))
