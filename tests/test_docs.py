"""The docs' examples run, and the docs keep up with the code."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import taproute
from taproute import Spec, plots, plugins, testing
from taproute.api import fit as fitting
from taproute.cli import app
from taproute.inputs.trips.ledger import REMEDIES
from taproute.network.paths.table import read_paths
from taproute.network.sources import read_network
from taproute.plugins.registry import HOOKS, registry
from taproute.spec.spec import as_spec

from docs.write_reference import REFERENCE, reference
from tests.support import CITY, written

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK = {"warmup": 2, "draws": 8, "max_leapfrogs": 2}


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def examples(page):
    """Each block's language, any file name that it has, and its text."""
    return re.findall(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', page, re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def workplace(tmp_path_factory):
    """The files that the examples speak of."""
    sections = {"time": {"start": "07:00", "end": "08:00"}, "simulate": {"trips": 400}}
    folder = taproute.simulate(
        {"data": {"network": CITY}} | sections, tmp_path_factory.mktemp("docs") / "day"
    ).parent
    shutil.copy(folder / "trips.csv", folder / "export.csv")
    taproute.fit(Spec(extends=folder / "spec.toml", sampler=QUICK), folder / "run", progress=False)
    return folder


@pytest.mark.xdist_group("docs")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, workplace, command, tmp_path, monkeypatch):
    def quickly(spec):
        return (own := as_spec(spec)).model_copy(
            update={"sampler": own.sampler.model_copy(update=QUICK)}
        )

    monkeypatch.setattr(fitting, "as_spec", quickly)
    monkeypatch.chdir(folder := shutil.copytree(workplace, tmp_path / "copy"))
    before, names = registry().manager.get_plugins(), {"__name__": __name__}
    try:
        for language, file, content in examples(page.read_text("utf-8")):
            if file:
                written(folder, content, file)
            elif language == "toml":
                sections = tomllib.loads(content)
                assert Spec(**sections | {"data": {"network": "."} | sections.get("data", {})})
            elif language == "python":
                exec(content, names)
            for line in (
                re.findall("^taproute (.*)", content, re.MULTILINE) if language == "sh" else ()
            ):
                code, _, errors = command(*shlex.split(line, comments=True))
                assert code == 0, errors
    finally:
        for plugin in registry().manager.get_plugins() - before:
            plugins.unregister(plugin)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings
            ]


def test_the_paths_example_reads(tmp_path):
    (example,) = (content for _, _, content in examples(text("inputs.md")) if "board" in content)
    assert read_paths(written(tmp_path, example), read_network(CITY)).given_names == [
        "by centre",
        "long way",
    ]


def test_the_reference_is_current():
    assert REFERENCE.read_text("utf-8") == reference(), "Run `make format`."


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("plugins.md", [*HOOKS, *plugins.__all__, *testing.__all__]),
        ("inputs.md", REMEDIES),
        ("answers.md", plots.__all__),
        (
            "outputs.md",
            [*taproute.__all__, *(own.callback.__name__ for own in app.registered_commands)],
        ),
    ],
)
def test_every_hook_reason_and_public_name_is_documented(page, names):
    assert set(names) - set(re.findall(r"\w+", text(page))) == set()
