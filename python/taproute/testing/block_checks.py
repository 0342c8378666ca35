"""What a sampler block must do. Exactness gets a joint-distribution test, after Geweke (2004).

A state from the prior is an exact posterior draw given the trips simulated from it. Blocks that
leave the posterior unchanged must then keep the joint law of state and trips as it was. Each
replication is independent, so the change in any statistic gets a plain paired t-test.
"""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from taproute.arrays import State
from taproute.model.model import Model
from taproute.model.posterior import Posterior
from taproute.plugins import Block, BlockKind, Warmup
from taproute.sampling.blocks.paths import PATHS, PathsBlock
from taproute.sampling.engine import sweep, with_auxiliaries
from taproute.testing.town_model import ConformanceError, require, simulated

LIMIT = 4.0
"""For |t|. With 30 statistics, an exact sampler passes it about 997 times in 1,000."""
_TRIPS, _SWEEPS, _WARMUP = 120, 3, 6

Builder = Callable[[Posterior], list[Block]]
Statistics = Callable[[Posterior, State], dict[str, float]]


def _statistics(posterior: Posterior, state: State) -> dict[str, float]:
    model = posterior.model
    found = {
        "the log-likelihood": posterior.log_likelihood(state),
        "the log prior": model.log_prior(state),
    }
    centre = {"latent_costs": model.cost_field.prior.mean} | model.dispersion.values(
        model.dispersion.prior[0]
    )
    for name in model.variables:
        values = np.arcsinh(state[name] - centre.get(name, 0))
        found |= {name: values.mean(), f"the spread of {name}": np.abs(values).mean()}
    return found


def t_scores(
    model: Model, build: Builder, replications: int, statistics: Statistics = _statistics
) -> dict[str, float]:
    """For each statistic that the blocks move."""
    changes = []
    for seed in range(replications):
        start, _, posterior = simulated(model, _TRIPS, seed)
        rng, blocks = np.random.default_rng([seed, 1]), build(posterior)
        # Tuning may depend on the trips, but not on the state under test.
        sweep(blocks, with_auxiliaries(blocks, model.starting_state(rng), rng), rng, Warmup(0, 1))
        state = with_auxiliaries(blocks, start, rng)
        for _ in range(_SWEEPS):
            state, _ = sweep(blocks, state, rng)
        before, after = statistics(posterior, start), statistics(posterior, state)
        changes.append([after[name] - before[name] for name in before])
    return {
        name: round(float(own.mean() / max(own.std(ddof=1), 1e-12) * np.sqrt(replications)), 2)
        for name, own in zip(before, np.transpose(changes), strict=True)
        if not np.abs(own).max() <= 1e-9
    }


def _check_restoring(model: Model, build: Builder) -> None:
    state, _, posterior = simulated(model, _TRIPS, 0)
    rng, blocks, fresh = np.random.default_rng(0), build(posterior), build(posterior)
    state = with_auxiliaries(blocks, state, rng)
    for number in range(_WARMUP):
        given, untouched = state, deepcopy(state)
        try:
            state, _ = sweep(blocks, given, rng, Warmup(number, 2 * _WARMUP))
        except RuntimeError as error:
            raise ConformanceError(str(error)) from None
        require(
            [np.array_equal(given[name], own) for name, own in untouched.items()],
            "it changes the state in place. Return new arrays",
        )
    saved = [block.save() for block in blocks]
    copies, twin = deepcopy(saved), deepcopy(rng)
    require(
        [np.asarray(own).dtype != object for each in saved for own in each.values()],
        "`save` must give arrays of numbers",
    )
    for block, own in zip(fresh, deepcopy(saved), strict=True):
        block.restore(own)
    first, second = state, state
    for warmup in (Warmup(_WARMUP, 2 * _WARMUP), None, None):
        (first, _), (second, _) = (
            sweep(blocks, first, rng, warmup),
            sweep(fresh, second, twin, warmup),
        )
    require(
        [np.array_equal(first[name], second[name]) for name in first],
        "after `save` and `restore`, it does not go on as it would have",
    )
    unchanged = [
        np.array_equal(own[key], copy[key])
        for own, copy in zip(saved, copies, strict=True)
        for key in own
    ]
    require(unchanged, "it changes what `save` gave. Return copies")


def check_block(kind: BlockKind, model: Model, replications: int) -> None:
    def build(posterior: Posterior) -> list[Block]:
        blocks = kind.build(posterior)
        return (
            [*blocks, PathsBlock(posterior)]
            if any(PATHS in block.needs for block in blocks)
            else blocks
        )

    blocks = kind.build(simulated(model, _TRIPS, 0)[2])
    require(
        len(blocks) > 0, "it builds no block for this model. Pass the spec sections that it needs"
    )
    _check_restoring(model, build)
    if all(block.exact for block in blocks) and not all(block.auxiliary for block in blocks):
        scores = t_scores(model, build, replications)
        require(len(scores) > 0, "it never moves")
        for name, score in scores.items():
            require(
                abs(score) < LIMIT,
                f"it does not leave the posterior unchanged: {name} drifts, with t = {score}",
            )
