"""The plugins' learned options, by slice sampling, which needs no derivative."""

from collections.abc import Callable

import numpy as np

from taproute.arrays import Floats, State
from taproute.errors import InputError
from taproute.model.choice.factors import FACTOR_NAMES
from taproute.model.learned_options import OPTIONS
from taproute.model.posterior import Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.mcmc.slice import CoordinateSlicer


class SliceOptionsBlock(Block):
    """A kernel's options move twice: with the whitened factors held, which suits few trips, and
    with the coefficients held, which suits many (Yu and Meng 2011)."""

    name = OPTIONS
    owns = (OPTIONS,)
    sums_out = (PATHS,)

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.model = posterior, posterior.model
        within, factorisation = self.model.options.within, self.model.factorisation
        invertible = not factorisation.groups
        self.entries = {
            "variance": within("variance"),
            "choices": within("choice") + within("coefficients"),
            "kernels": within("coefficients") if invertible else [],
        }
        self.slicers = {key: CoordinateSlicer(len(own), 1.0) for key, own in self.entries.items()}
        self.axes = list(factorisation.sqrts) if self.entries["kernels"] else []
        self.also_moves = tuple(FACTOR_NAMES[axis] for axis in self.axes)

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        spent = 0.0

        def moved(key: str, log_density: Callable[[State], float]) -> State:
            nonlocal spent

            def at(position: Floats) -> State:
                options = state[OPTIONS].copy()
                options[self.entries[key]] = position
                return state | {OPTIONS: options}

            def with_prior(position: Floats) -> float:
                try:
                    with np.errstate(all="ignore"):
                        return log_density(at(position)) + self.model.options.log_prior(
                            at(position)
                        )
                except InputError:  # A kernel that is no covariance at so extreme a value.
                    return -np.inf

            position, stats = self.slicers[key].move(
                with_prior, state[OPTIONS][self.entries[key]], rng, warmup
            )
            spent += stats["evaluations"]
            return at(position)

        if self.entries["variance"]:
            state = moved("variance", self.posterior.log_likelihood)
        if self.entries["choices"]:
            state = moved("choices", self.posterior.given_times(state))
        if self.entries["kernels"]:
            factors = {axis: self.model.factorisation.factor(axis, state) for axis in self.axes}
            state = moved("kernels", lambda tried: self._whitened(factors, tried)[1])
            state |= self._whitened(factors, state)[0]
        return Move(
            {name: state[name] for name in (OPTIONS, *self.also_moves)}, {"evaluations": spent}
        )

    def _whitened(self, factors: dict[int, Floats], state: State) -> tuple[State, float]:
        """The variables that give these factors under the state's kernels, and their prior."""
        values, log_density = {}, 0.0
        for axis, factor in factors.items():
            root = self.model.factorisation.covariance_sqrt(axis, state)
            values[FACTOR_NAMES[axis]] = white = np.linalg.solve(root, factor).astype(float)
            log_density -= 0.5 * np.sum(white**2) + white.shape[1] * np.linalg.slogdet(root)[1]
        return values, log_density

    def save(self) -> State:
        return {key: slicer.widths.copy() for key, slicer in self.slicers.items()}

    def restore(self, saved: State) -> None:
        for key, slicer in self.slicers.items():
            slicer.widths = saved[key].copy()
