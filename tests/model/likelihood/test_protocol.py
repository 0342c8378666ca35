"""Samplers, scores and answers ask nothing of a likelihood but what its protocol offers."""

import pytest
import taproute
from taproute.model.likelihood import build
from taproute.model.likelihood.mixture.likelihood import MixtureLikelihood
from taproute.model.likelihood.protocol import Likelihood

from tests.support import town_spec

OFFERED = [name for name in vars(Likelihood) if not name.startswith("_")]
QUICK = {"warmup": 4, "draws": 8}


class BareLikelihood:
    """The mixture, with everything hidden that `Likelihood` does not name."""

    def __init__(self, *arguments, mixture=None):
        mixture = mixture or MixtureLikelihood(*arguments)
        for name in OFFERED:
            setattr(self, name, getattr(mixture, name))
        self.subset = lambda cells: BareLikelihood(mixture=mixture.subset(cells))


def every_answer(day, folder):
    run = taproute.fit(taproute.Spec(extends=day, sampler=QUICK), folder, progress=False)
    taproute.assign(run, None, folder / "assigned.csv")
    return [
        run.table("link_flows").rows(),
        run.table("pairs").rows(),
        (folder / "assigned.csv").read_text(),
        taproute.evaluate(run),
        taproute.shares(run, "A", "D").rows(),
        taproute.flows(run, "line").rows(),
        taproute.scenario(run, {"close_station": {"station": "B"}}).link_flows.rows(),
    ]


def test_a_likelihood_with_only_the_protocol_gives_every_answer(town_day, tmp_path, monkeypatch):
    expected = every_answer(town_day, tmp_path / "mixture")
    monkeypatch.setattr(build, "MixtureLikelihood", BareLikelihood)
    assert every_answer(town_day, tmp_path / "bare") == expected


def test_blocks_that_condition_on_paths_refuse_such_a_likelihood(town_day, monkeypatch):
    monkeypatch.setattr(build, "MixtureLikelihood", BareLikelihood)
    spec = town_spec(extends="paper-gibbs", data={"trips": town_day.parent / "trips.csv"})
    with pytest.raises(taproute.InputError, match="no blocks that condition on paths"):
        taproute.check(spec)
