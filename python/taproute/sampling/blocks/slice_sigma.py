"""Each sigma by slice sampling, given every trip's path."""

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.differences import variances_of
from taproute.model.posterior import Posterior
from taproute.model.travel_time.dispersion import LOG_SIGMA
from taproute.plugins import Block, Move, Warmup
from taproute.plugins.parameters import with_values
from taproute.sampling.blocks.paths import PATHS, linear_gaussian
from taproute.sampling.mcmc.slice import CoordinateSlicer


class SliceSigmaBlock(Block):
    """Moves log sigma, where the prior is stated, and counts that prior in the slice's height."""

    name = "sigma"
    owns = (LOG_SIGMA,)
    needs = (PATHS,)

    def __init__(self, posterior: Posterior) -> None:
        self.likelihood, self.slicer = (
            linear_gaussian(posterior),
            CoordinateSlicer(len(posterior.model.dispersion.components), width=0.5),
        )

    def step(self, state: State, rng: np.random.Generator, warmup: Warmup | None) -> Move:
        model, likelihood = self.likelihood.model, self.likelihood
        costs, _ = model.cost_field.seconds(state)
        structure = with_values(model.spec.variance, "variance", model.options.values(state))
        count, seconds, scatter = state[PATHS]
        squares = scatter + count * (seconds - likelihood.path_sums(costs[..., None])[:, 0]) ** 2

        def log_density(log_sigma: Floats) -> float:
            sigma = np.exp(log_sigma)[model.component_of_cost]
            variance = likelihood.path_sums(
                variances_of(structure, costs, sigma, model.costs).value[..., None]
            )[:, 0]
            log_likelihood = -0.5 * float(count @ np.log(variance) + np.sum(squares / variance))
            return log_likelihood + model.dispersion.log_prior(log_sigma)[0]

        log_sigma, stats = self.slicer.move(log_density, state[LOG_SIGMA], rng, warmup)
        return Move({LOG_SIGMA: log_sigma}, stats)

    def save(self) -> State:
        return {"widths": self.slicer.widths.copy()}

    def restore(self, saved: State) -> None:
        self.slicer.widths = saved["widths"].copy()
