"""What is kept of each draw, including the flows from drawing every trip's path."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taproute.arrays import Floats, State
from taproute.model.factors import BASELINE
from taproute.model.likelihood import Likelihood
from taproute.model.model import Model
from taproute.model.spread import LOG_SIGMA
from taproute.results.flows import Flows
from taproute.sampling.engine import Recorder


class RunningMoments:
    """Mean and sd of draws too large to keep. Each chain has its own sums, so needs no lock."""

    def __init__(self, chains: int, shape: tuple[int, ...]) -> None:
        self._counts = np.zeros(chains)
        self._sums, self._squares = np.zeros((2, chains, *shape))

    def add(self, chain: int, values: Floats) -> None:
        self._counts[chain] += 1
        self._sums[chain] += values
        self._squares[chain] += values**2

    @property
    def mean(self) -> Floats:
        return self._sums.sum(axis=0) / self._counts.sum()

    @property
    def sd(self) -> Floats:
        count = self._counts.sum()
        variance = (self._squares.sum(axis=0) - count * self.mean**2) / (count - 1)
        return np.sqrt(np.maximum(variance, 0))


def parameters(model: Model, state: State) -> dict[str, float]:
    """The law's parameters and the learned step sizes."""
    return model.spread.parameters(state) | model.field.step_seconds(state)


def quantities(model: Model, state: State) -> dict[str, Floats]:
    """What a state means to a user, with intervals on the last axis."""
    return {
        "cost": model.field.seconds(state)[0].T,
        "coefficient": model.tastes(state).T,
        "baseline": state[BASELINE],
        "sigma": np.exp(state[LOG_SIGMA]),
        "parameter": np.array(list(parameters(model, state).values())),
    }


class Draws:
    def __init__(self, likelihood: Likelihood, chains: int, draws: int) -> None:
        self.likelihood, model = likelihood, likelihood.model
        self.flows, rng = Flows(model, likelihood.layout), np.random.default_rng(0)
        rows, state = likelihood.layout.row_path.shape, model.starting_state(rng)
        flows = self.flows.draw(np.zeros(rows), rng)
        kinds = {"cost": np.float32, "coefficient": np.float32} | dict.fromkeys(flows, np.int32)
        self.kept: dict[str, NDArray[Any]] = {
            name: np.zeros((chains, draws, *example.shape), kinds.get(name, float))
            for name, example in (quantities(model, state) | flows).items()
        }
        """[chain, draw, ...]"""
        self._stats: list[dict[str, list[float]]] = [defaultdict(list) for _ in range(chains)]
        self.prior_flow = {name: RunningMoments(chains, flow.shape) for name, flow in flows.items()}
        self.path_share, self.path_flow = RunningMoments(chains, rows), RunningMoments(chains, rows)
        observations = len(likelihood.observed.value) if likelihood.observed else 0
        self.expected_evidence = RunningMoments(chains, (observations,))
        self.last_state = state
        """The first chain's."""

    @property
    def stats(self) -> dict[str, Floats]:
        """[chain, draw]"""
        return {
            key: np.array([chain[key] for chain in self._stats], float) for key in self._stats[0]
        }

    def recorder(self, chain: int, rng: np.random.Generator) -> Recorder:
        likelihood, model = self.likelihood, self.likelihood.model

        def record(draw: int, state: State, stats: dict[str, float]) -> None:
            table, coefficients = model.table(state), model.tastes(state)
            log_share, _ = likelihood.log_shares(table.values, coefficients)
            seed = int(rng.integers(2**63))
            assigned, unseen = likelihood.kernels.draw_paths(table.values, table.law, log_share, seed)
            for name, value in (quantities(model, state) | self.flows.draw(assigned, rng)).items():
                self.kept[name][chain, draw] = value
            for name, value in self.flows.draw(unseen, rng).items():
                self.prior_flow[name].add(chain, value)
            if observed := likelihood.observed:
                self.expected_evidence.add(chain, observed.expected(table.values, coefficients))
            if chain == 0:
                self.last_state = state
            self.path_share.add(chain, np.exp(log_share))
            self.path_flow.add(chain, assigned)
            for key, stat in stats.items():
                self._stats[chain][key].append(stat)

        return record
