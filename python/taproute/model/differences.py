"""Derivatives by central differences, for plugins that give none.

A central difference, whose error is of the order of h^2, is

    df / dx  ~  (f(x + h) - f(x - h)) / (2 h).

Nudging one input at a time would be far too slow, so inputs that affect different outputs are
nudged together (Curtis, Powell and Reid 1974, On the estimation of sparse Jacobian matrices).

A choice model's log shares l depend only on the utilities u of the same cell. So the k-th path of
every cell is nudged at once, and a gradient g in the log shares pulls back to

    grad u_k = sum over the cell's paths j, of g_j dl_j / du_k.

That takes two calls for each path of the largest cell.

Each cost's variance depends only on that cost and its sigma. So two calls give the derivatives in
every cost, and two more give those in log sigma.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints, group_of_item
from taproute.network.paths.facts import PathFacts
from taproute.plugins import ChoiceModel, ChoiceSets, Variances, VarianceStructure
from taproute.plugins.choice import Pullback
from taproute.spec.spec import Spec

_UTILITY_NUDGE = 5e-3
"""Wide enough that single precision in `log_softmax` does not matter."""
_RELATIVE_NUDGE = 1e-5
"""For costs and for sigma."""


def _rank_in_cell(sets: ChoiceSets) -> Ints:
    """0 for each cell's first row, 1 for its second, and so on."""
    return np.arange(len(sets.cell)) - sets.starts[sets.cell]


def pullback_by_differences(
    log_shares: Callable[[Floats], Floats], utility: Floats, sets: ChoiceSets
) -> Pullback:
    """The pullback of `log_shares` at these utilities."""

    def pullback(grad_log_share: Floats) -> Floats:
        ranks = sets.cached(_rank_in_cell)
        weighted_change = np.zeros_like(utility)
        for rank in range(ranks.max(initial=0) + 1):
            is_nudged = ranks == rank
            nudge = _UTILITY_NUDGE * is_nudged
            change = log_shares(utility + nudge) - log_shares(utility - nudge)
            weighted_change += is_nudged * sets.total(grad_log_share * change)
        return weighted_change / (2 * _UTILITY_NUDGE)

    return pullback


def log_shares_with_pullback(
    choice: ChoiceModel, utility: Floats, sets: ChoiceSets
) -> tuple[Floats, Pullback]:
    """A choice model's log shares and their pullback, whether or not it gives the pullback."""
    answer = choice.log_shares(utility, sets)
    if isinstance(answer, tuple):
        return answer

    def log_shares(nudged_utility: Floats) -> Floats:
        return np.asarray(choice.log_shares(nudged_utility, sets))

    return answer, pullback_by_differences(log_shares, utility, sets)


def variances_by_differences(
    variance: Callable[[Floats, Floats], Floats], seconds: Floats, sigma: Floats
) -> Variances:
    """`variance(seconds, sigma)`, with its derivatives."""
    value = variance(seconds, sigma)
    step = _RELATIVE_NUDGE * (1 + np.abs(seconds))
    cost_slope = (variance(seconds + step, sigma) - variance(seconds - step, sigma)) / (2 * step)
    factor = np.exp(_RELATIVE_NUDGE)
    sigma_change = variance(seconds, sigma * factor) - variance(seconds, sigma / factor)
    return Variances(value, by_cost=cost_slope, by_log_sigma=sigma_change / (2 * _RELATIVE_NUDGE))


def variances_with_derivatives(
    structure: VarianceStructure, seconds: Floats, sigma: Floats, costs: pl.DataFrame
) -> Variances:
    """A variance structure's values and their derivatives, whether or not it gives those."""
    answer = structure.variances(seconds, sigma, costs)
    if isinstance(answer, Variances):
        return answer

    def variance(nudged_seconds: Floats, nudged_sigma: Floats) -> Floats:
        values = np.asarray(structure.variances(nudged_seconds, nudged_sigma, costs))
        return np.broadcast_to(values, nudged_seconds.shape)

    return variances_by_differences(variance, seconds, sigma)


def pair_choice_sets(facts: PathFacts) -> ChoiceSets:
    """Choice sets on which to try a plugin without trips: a cell for each pair that has a path."""
    starts = np.unique(facts.path_set.pair_starts)
    cell = group_of_item(starts)

    def log_softmax(utility: Floats) -> Floats:
        return utility - np.logaddexp.reduceat(utility, starts[:-1])[cell]

    return ChoiceSets(starts, cell, log_softmax, np.arange(len(cell)), facts)


def missing_derivatives(spec: Spec, costs: pl.DataFrame, facts: PathFacts) -> list[str]:
    """A notice for each of the spec's plugins whose derivatives must be found by differences."""
    without_derivatives = []

    sets = pair_choice_sets(facts)
    utility = np.zeros(len(sets.cell))
    if isinstance(spec.choice.log_shares(utility, sets), np.ndarray):
        without_derivatives.append(f"choice model {spec.choice.kind!r}")

    seconds = np.full((len(spec.time.labels), len(costs)), 100.0)
    sigma = np.ones(len(costs))
    if isinstance(spec.variance.variances(seconds, sigma, costs), np.ndarray):
        without_derivatives.append(f"variance structure {spec.variance.kind!r}")

    return [
        f"The {plugin} gives no derivative, so it is found by differences. "
        "That is correct, but slower."
        for plugin in without_derivatives
    ]
