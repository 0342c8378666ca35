"""Derivatives by central differences, for plugins that give none."""

from collections.abc import Callable

import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints, group_of_item
from taproute.network.paths.facts import PathFacts
from taproute.plugins import ChoiceModel, ChoiceSets, Variances, VarianceStructure
from taproute.plugins.choice import Pullback
from taproute.spec.spec import Spec

# Wide enough that single precision in `log_softmax` does not matter.
_UTILITY_NUDGE = 5e-3
_NUDGE = 1e-5


def _rank_in_cell(sets: ChoiceSets) -> Ints:
    return np.arange(len(sets.cell)) - sets.starts[sets.cell]


def pullback_by_differences(
    log_shares: Callable[[Floats], Floats], utility: Floats, sets: ChoiceSets
) -> Pullback:
    """Cells are independent, so the k-th path of every cell is nudged at once."""

    def pullback(gradient: Floats) -> Floats:
        result, ranks = np.zeros_like(utility), sets.cached(_rank_in_cell)
        for rank in range(ranks.max(initial=0) + 1):
            nudge = _UTILITY_NUDGE * (ranks == rank)
            change = log_shares(utility + nudge) - log_shares(utility - nudge)
            result += (ranks == rank) * sets.total(gradient * change)
        return result / (2 * _UTILITY_NUDGE)

    return pullback


def log_shares_of(
    choice: ChoiceModel, utility: Floats, sets: ChoiceSets
) -> tuple[Floats, Pullback]:
    found = choice.log_shares(utility, sets)
    if isinstance(found, tuple):
        return found
    return found, pullback_by_differences(
        lambda tried: np.asarray(choice.log_shares(tried, sets)), utility, sets
    )


def variances_by_differences(
    value: Callable[[Floats, Floats], Floats], seconds: Floats, sigma: Floats
) -> Variances:
    step, factor = _NUDGE * (1 + np.abs(seconds)), np.exp(_NUDGE)
    return Variances(
        value(seconds, sigma),
        by_cost=(value(seconds + step, sigma) - value(seconds - step, sigma)) / (2 * step),
        by_log_sigma=(value(seconds, sigma * factor) - value(seconds, sigma / factor))
        / (2 * _NUDGE),
    )


def variances_of(
    structure: VarianceStructure, seconds: Floats, sigma: Floats, costs: pl.DataFrame
) -> Variances:
    if isinstance(found := structure.variances(seconds, sigma, costs), Variances):
        return found

    def value(seconds: Floats, sigma: Floats) -> Floats:
        return np.broadcast_to(
            np.asarray(structure.variances(seconds, sigma, costs)), seconds.shape
        )

    return variances_by_differences(value, seconds, sigma)


def sets_of_pairs(facts: PathFacts) -> ChoiceSets:
    """A cell for each pair that has a path, in plain numpy."""
    starts = np.unique(facts.path_set.pair_starts)
    cell = group_of_item(starts)

    def log_softmax(utility: Floats) -> Floats:
        return utility - np.logaddexp.reduceat(utility, starts[:-1])[cell]

    return ChoiceSets(starts, cell, log_softmax, np.arange(len(cell)), facts)


def missing_derivatives(spec: Spec, costs: pl.DataFrame, facts: PathFacts) -> list[str]:
    """A notice for each plugin that takes the slower route."""
    sets, ones = sets_of_pairs(facts), np.ones((len(spec.time.labels), len(costs)))
    given = {
        f"choice model {spec.choice.kind!r}": spec.choice.log_shares(
            np.zeros(len(sets.cell)), sets
        ),
        f"variance structure {spec.variance.kind!r}": spec.variance.variances(
            100 * ones, ones[0], costs
        ),
    }
    return [
        f"The {name} gives no derivative, so it is found by differences. "
        "That is correct, but slower."
        for name, found in given.items()
        if isinstance(found, np.ndarray)
    ]
