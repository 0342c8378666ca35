"""What is kept of each draw, including the flows from drawing every trip's path."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taproute.arrays import Floats, Ints, State
from taproute.model.factors import BASELINE
from taproute.model.likelihood import Likelihood
from taproute.model.model import LATENT_COSTS, LOG_SIGMA, Model
from taproute.network.network import WALK
from taproute.sampling.engine import Recorder
from taproute.spec.sections import COMPONENTS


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


def flow_costs(model: Model) -> dict[str, Ints]:
    """The costs whose users make up each kind of flow."""
    element = model.costs["element"]
    return {
        "link_flow": np.flatnonzero(element == "ride"),
        "transfer_flow": np.flatnonzero(element.is_in(["transfer", WALK])),
    }


def quantities(model: Model, state: State) -> dict[str, Floats]:
    """What a state means to a user, with intervals on the last axis."""
    return {
        "cost": model.seconds(state[LATENT_COSTS])[0].T,
        "coefficient": model.coefficients.tensor(state).T,
        "baseline": state[BASELINE],
        "sigma": np.exp(state[LOG_SIGMA]),
    }


class Draws:
    def __init__(self, likelihood: Likelihood, chains: int, draws: int) -> None:
        self.likelihood, model = likelihood, likelihood.model
        self.flow_costs = flow_costs(model)
        intervals, stations, terms = model.coefficients.shape
        layout: dict[str, tuple[tuple[int, ...], type]] = {
            "cost": ((len(model.costs), intervals), np.float32),
            "coefficient": ((terms, stations, intervals), np.float32),
            "baseline": ((terms,), np.float64),
            "sigma": ((len(COMPONENTS),), np.float64),
            **{name: ((len(own), intervals), np.int32) for name, own in self.flow_costs.items()},
        }
        self.kept: dict[str, NDArray[Any]] = {
            name: np.zeros((chains, draws, *shape), kind) for name, (shape, kind) in layout.items()
        }
        """[chain, draw, ...]"""
        self._stats: list[dict[str, list[float]]] = [defaultdict(list) for _ in range(chains)]
        rows = likelihood.layout.row_path.shape
        self.prior_flow = RunningMoments(chains, (len(model.costs), intervals))
        self.path_share, self.path_flow = RunningMoments(chains, rows), RunningMoments(chains, rows)

    @property
    def stats(self) -> dict[str, Floats]:
        """[chain, draw]"""
        return {
            key: np.array([chain[key] for chain in self._stats], float) for key in self._stats[0]
        }

    def recorder(self, chain: int, rng: np.random.Generator) -> Recorder:
        likelihood, kernels = self.likelihood, self.likelihood.kernels
        trips = int(likelihood.layout.weights.sum())

        def record(draw: int, state: State, stats: dict[str, float]) -> None:
            rows = likelihood.rows_at(state)
            # When all paths look alike, travel times say nothing and the choice model decides.
            alike = np.ones_like(rows.mean)
            assigned, unseen = (
                kernels.sample_paths(mean, variance, rows.log_share, rng.random(trips))[:, 0]
                for mean, variance in ((rows.mean, rows.variance), (alike, alike))
            )
            flow, prior_flow = kernels.path_pullback(np.column_stack([assigned, unseen])).T

            values = quantities(likelihood.model, state)
            values |= {name: flow[own] for name, own in self.flow_costs.items()}
            for name, value in values.items():
                self.kept[name][chain, draw] = value
            self.prior_flow.add(chain, prior_flow)
            self.path_share.add(chain, np.exp(rows.log_share))
            self.path_flow.add(chain, assigned)
            for key, stat in stats.items():
                self._stats[chain][key].append(stat)

        return record
