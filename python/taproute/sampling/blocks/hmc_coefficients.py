"""The choice coefficients: Hamiltonian moves of one factor of each product, with the baseline."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.choice.factor_map import FactorMap, factor_map
from taproute.model.choice.factors import BASELINE, FACTOR_NAMES, Factorisation
from taproute.model.choice.kernel_matrices import INTERVAL, STATION, TERM
from taproute.model.posterior import OfCoefficients, Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.mcmc.hamiltonian import METRIC_FRACTIONS, Hamiltonian, Target, ascend
from taproute.sampling.metrics.dense import DenseMetric

_BASELINE_ROUND, _FACTOR_ROUND = 6, 8
_RESCALING_TRIES = 4
_LARGEST_COEFFICIENT, _ROUNDING = 1e6, 1e-13


def factor_target(part: FactorMap, given_costs: OfCoefficients) -> Target:
    def log_density(position: Floats) -> tuple[float, Floats]:
        coefficients = part.tensor(position)
        if not np.abs(coefficients).max() < _LARGEST_COEFFICIENT:
            return -np.inf, np.zeros_like(position)
        log_likelihood, gradient = given_costs(coefficients)
        return log_likelihood - 0.5 * float(position @ position), part.pullback(gradient) - position

    return log_density


class FactorBlock(Block):
    """A factor's metric may follow the other factors, since they stand still while it moves."""

    name = "coefficients"
    sums_out = (PATHS,)

    def __init__(self, posterior: Posterior, hamiltonian: Hamiltonian, rounds: int) -> None:
        self.posterior, self.factorisation = posterior, posterior.model.factorisation
        self.owns = (BASELINE, *self.factorisation.factor_variables)
        self._axes: list[int | None] = [*self.factorisation.free_axes] or [None]
        self.hamiltonians = [replace(hamiltonian) for _ in self._axes]
        self.rounds = rounds if len(self.hamiltonians) > 1 else 1
        self._information: Floats | None = None

    def information(self, state: State, renew: bool) -> Floats:
        if renew or self._information is None:
            self._information = self.posterior.likelihood.information(state).about_coefficients()
        return self._information

    def climb(self, state: State, round_number: int) -> State:
        # Until the costs have settled, coefficients would bend to make up for their errors.
        if round_number < _BASELINE_ROUND:
            return {}
        information = self.information(state, renew=False)
        given_costs = _remembering(self.posterior.given_costs(state))
        # From far off, every Hamiltonian move would be refused, and its step tuned to nothing.
        for axis in self._axes if round_number >= _FACTOR_ROUND else [None]:
            part = factor_map(self.factorisation, axis, state)
            target, metric = factor_target(part, given_costs), _metric(part, information)
            state = state | part.values(ascend(target, metric, part.position)[0])
        return {name: state[name] for name in self.owns}

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        renew = warmup is not None and warmup.reaches(*METRIC_FRACTIONS)
        information = self.information(state, renew)
        given_costs, moves = _remembering(self.posterior.given_costs(state)), []
        for _ in range(self.rounds):
            for hamiltonian, axes in zip(self.hamiltonians, self._round(rng), strict=True):
                part = FactorMap(self.factorisation, axes, state)
                target, metric = factor_target(part, given_costs), _metric(part, information)
                position, stats = hamiltonian.move(target, metric, part.position, rng, warmup)
                state = state | part.values(position)
                moves.append(stats)
            state = rescale(self.factorisation, state, rng)
        stats = {key: float(np.mean([move[key] for move in moves])) for key in moves[0]}
        return Move({name: state[name] for name in self.owns}, stats)

    def _round(self, rng: np.random.Generator) -> list[list[int]]:
        """For each move, each column's free axis. A round frees every factor once."""
        free, rank = self.factorisation.free_axes, self.factorisation.rank
        if not {INTERVAL, STATION} <= set(free):
            return [[axis] * rank for axis in free] or [[]]
        by_station = rng.permutation(rank) < rank // 2
        crossed = [np.where(own, STATION, INTERVAL).tolist() for own in (by_station, ~by_station)]
        return crossed + [[TERM] * rank] * (TERM in free)

    def save(self) -> State:
        tuned = {} if self._information is None else {"information": self._information}
        return {"step_sizes": np.array([own.step_size for own in self.hamiltonians])} | tuned

    def restore(self, saved: State) -> None:
        self._information = saved.get("information")
        for hamiltonian, step in zip(self.hamiltonians, saved["step_sizes"], strict=True):
            hamiltonian.step_size = float(step)


def _remembering(given_costs: OfCoefficients) -> OfCoefficients:
    """Each factor's move starts from the tensor at which the last one ended."""
    last: tuple[Floats, tuple[float, Floats]] | None = None

    def log_likelihood(tensor: Floats) -> tuple[float, Floats]:
        nonlocal last
        if last is None or np.abs(tensor - last[0]).max() > _ROUNDING:
            last = tensor, given_costs(tensor)
        return last[1]

    return log_likelihood


def _metric(part: FactorMap, information: Floats) -> DenseMetric:
    precision = part.information(information)
    precision.flat[:: len(precision) + 1] += 1
    return DenseMetric(precision)


def rescale(factorisation: Factorisation, state: State, rng: np.random.Generator) -> State:
    """Trades scale between two factors of a column, by Metropolis steps on its logarithm.

    The coefficients do not change, so only the prior judges; one-factor moves crawl this way.
    """
    whites = {axis: factorisation.whitened(axis, state) for axis in factorisation.free_axes}
    squares = {axis: np.einsum("ir,ir->r", white, white) for axis, white in whites.items()}
    for grown, shrunk in combinations(whites, 2):
        sizes, shape = (
            (len(whites[grown]), len(whites[shrunk])),
            (_RESCALING_TRIES, factorisation.rank),
        )
        scale = np.ones(factorisation.rank)
        jumps = rng.normal(0, 1.7 / np.sqrt(sum(sizes)), shape)
        for jump, slack in zip(jumps, rng.standard_exponential(shape), strict=True):
            stretch = np.exp(2 * jump)
            added = squares[grown] * (stretch - 1) + squares[shrunk] * (1 / stretch - 1)
            stretch[slack < added / 2 - _log_jacobian(*sizes, jump)] = 1
            squares[grown] *= stretch
            squares[shrunk] /= stretch
            scale *= np.sqrt(stretch)
        first, second = FACTOR_NAMES[grown], FACTOR_NAMES[shrunk]
        state = state | {first: state[first] * scale, second: state[second] / scale}
    return state


def _log_jacobian(grown: int, shrunk: int, log_scale: Floats) -> Floats:
    return (grown - shrunk) * log_scale
