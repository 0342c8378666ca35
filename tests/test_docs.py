"""The docs' examples work, and the docs keep up with the code."""

import re
import tomllib
from pathlib import Path

import pytest
from taproute import Spec
from taproute.network.paths_table import read_paths
from taproute.network.sources import read_network
from taproute.plugins import hooks, unregister
from taproute.plugins.registry import registry
from taproute.trips.ledger import REMEDIES

from tests.support import simulated, town_model

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
HOOKS = [name for name in vars(hooks) if name.startswith("taproute_")]


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def examples(page, language):
    return re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_specs_load_and_links_lead_somewhere(page):
    content = page.read_text("utf-8")
    for example in examples(content, "toml"):
        assert Spec(**{"data": {"network": "."}} | tomllib.loads(example)).sampler.chains == 2
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", content):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(
                "^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_plugin_example_runs():
    before = registry().manager.get_plugins()
    exec(examples(text("plugins.md"), "python")[0], {})
    try:
        sections = {
            "choice": {"kind": "scaled_logit", "scale": 2},
            "coefficients": {"station_kernel": {"kind": "independent"}},
        }
        state, _, likelihood = simulated(town_model(**sections), 50, seed=0)
        assert -1e4 < likelihood.log_posterior(state) < 0
    finally:
        unregister(*registry().manager.get_plugins() - before)


def test_the_paths_example_reads(tmp_path):
    (tmp_path / "paths.csv").write_text(examples(text("inputs.md"), "csv")[1])
    network = read_network(ROOT / "python/taproute/demo_city/network")
    assert read_paths(tmp_path / "paths.csv", network).given_names == ["by centre", "long way"]


def test_every_hook_kind_option_and_reason_is_documented():
    assert [hook for hook in HOOKS if hook not in text("plugins.md")] == []
    assert [reason for reason in REMEDIES if reason not in text("inputs.md")] == []
    kinds = [
        kind for hook in HOOKS for own in getattr(registry().manager.hook, hook)() for kind in own
    ]
    names = {
        name for kind in kinds for name in (kind.model_fields["kind"].default, *kind.model_fields)
    }
    assert names - set(re.findall(r"\w+", text("spec.md") + text("sampling.md"))) == set()
