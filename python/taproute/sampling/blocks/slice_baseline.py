"""Each term's baseline (the paper's q) by slice sampling, with the paths summed out."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.choice.factor_map import factor_map
from taproute.model.choice.factors import BASELINE
from taproute.model.posterior import Posterior
from taproute.plugins import Block, Move, Warmup
from taproute.sampling.blocks.paths import PATHS
from taproute.sampling.mcmc.slice import CoordinateSlicer


class SliceBaselineBlock(Block):
    """Moves the whitened baseline, whose prior is standard normal."""

    name = BASELINE
    owns = (BASELINE,)
    sums_out = (PATHS,)

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.slicer = CoordinateSlicer(len(posterior.model.terms), width=1)

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        baseline_map = factor_map(self.posterior.model.factorisation, None, state)
        given_costs = self.posterior.given_costs(state)

        def log_density(position: Floats) -> float:
            log_likelihood, _ = given_costs(baseline_map.tensor(position))
            return log_likelihood - 0.5 * float(position @ position)

        position, stats = self.slicer.move(log_density, baseline_map.position, rng, warmup)
        return Move(baseline_map.values(position), stats)

    def save(self) -> State:
        return {"widths": self.slicer.widths.copy()}

    def restore(self, saved: State) -> None:
        self.slicer.widths = saved["widths"].copy()
