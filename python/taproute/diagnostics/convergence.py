"""The verdict on convergence: the finding, what it means, and what to do next.

An entry of a quantity, such as one cost in one interval, *passes* if its R-hat is at most
`sampler.max_r_hat` and its bulk ESS is at least `sampler.min_ess`. A run has converged if 99% of
the entries of each judged quantity pass, and no block diverged in more than 1% of its moves.
"""

from typing import Any

import numpy as np

from taproute.arrays import Floats, Ints
from taproute.plugins.sampler import Sampler
from taproute.run.labels import Dimension, in_words, label_table
from taproute.run.statistics import Statistics

JUDGED = {
    "cost": "costs",
    "sigma": "sigma",
    "coefficient": "coefficients",
    "link_flow": "link flows",
    "parameter": "other parameters",
}
"""The quantities that are judged, with their names in the verdict.

The factors never are: chains disagree on those by design, since only their product matters.
"""

_MAY_BE_CONSTANT = ("link_flow", "parameter")
"""These may have nothing to judge. Any other quantity that is constant has failed to move."""

MIN_SHARE_PASSING = 0.99
_MAX_SHARE_DIVERGING = 0.01


def judged_figures(statistics: Statistics) -> tuple[Ints, Floats, Floats]:
    """The entries that vary, with their R-hat and bulk ESS. NaN counts as the worst of each."""
    judged = np.flatnonzero(statistics.sd != 0)
    r_hat = np.nan_to_num(statistics.r_hat[judged], nan=np.inf, posinf=np.inf)
    ess_bulk = np.nan_to_num(statistics.ess_bulk[judged])
    return judged, r_hat, ess_bulk


def share_passing(r_hat: Floats, ess_bulk: Floats, sampler: Sampler) -> float:
    """The share of entries that meet both of the sampler's limits."""
    return float(np.mean((r_hat <= sampler.max_r_hat) & (ess_bulk >= sampler.min_ess)))


def assess(
    statistics: dict[str, Statistics],
    axes: dict[str, list[Dimension]],
    block_stats: dict[str, Floats],
    sampler: Sampler,
) -> dict[str, Any]:
    """The `diagnostics` of a run's summary, from the statistics and axes of each quantity."""
    groups = {
        name: _summarise_mixing(name, statistics[name], axes[name], sampler) for name in JUDGED
    }
    divergence_rates = [
        float(values.mean()) for key, values in block_stats.items() if key.endswith("_diverging")
    ]
    share_diverging = max(divergence_rates, default=0)
    problems = _describe_problems(groups, share_diverging, sampler)
    return {
        "converged": not problems and not sampler.approximation,
        "verdict": sampler.approximation or _verdict(problems, sampler),
        "share_diverging": share_diverging,
        "groups": groups,
    }


def _summarise_mixing(
    quantity: str, statistics: Statistics, axes: list[Dimension], sampler: Sampler
) -> dict[str, Any]:
    """How well the entries of one quantity mixed, and which has the worst R-hat."""
    judged, r_hat, ess_bulk = judged_figures(statistics)
    if not len(judged):
        return {"quantities": 0, "share_passing": 1.0 if quantity in _MAY_BE_CONSTANT else 0.0}
    ess_tail = np.nan_to_num(statistics.ess_tail[judged])
    worst = label_table(axes).row(int(judged[r_hat.argmax()]), named=True)
    return {
        "quantities": len(judged),
        "share_passing": share_passing(r_hat, ess_bulk, sampler),
        "r_hat_99": _round_for_json(np.quantile(r_hat, 0.99, method="higher"), 3),
        "r_hat_max": _round_for_json(r_hat.max(), 3),
        "ess_bulk_median": _round_for_json(np.median(ess_bulk), 0),
        "ess_bulk_01": _round_for_json(np.quantile(ess_bulk, 0.01, method="lower"), 0),
        "ess_tail_01": _round_for_json(np.quantile(ess_tail, 0.01, method="lower"), 0),
        "worst": in_words(quantity, worst),
    }


def _round_for_json(value: float, decimals: int) -> float | None:
    """JSON has no NaN or infinity, so those become None."""
    return round(float(value), decimals) if np.isfinite(value) else None


def _describe_failure(quantity: str, mixing: dict[str, Any]) -> str:
    """Says how much of a quantity failed to pass."""
    if "worst" not in mixing:
        return f"all {JUDGED[quantity]} (they never moved)"
    if not mixing["share_passing"]:
        return f"all {JUDGED[quantity]}"
    return f"{1 - mixing['share_passing']:.1%} of {JUDGED[quantity]} (worst: {mixing['worst']})"


def _describe_problems(
    groups: dict[str, dict[str, Any]], share_diverging: float, sampler: Sampler
) -> list[str]:
    """Each reason that the run has not converged, with its remedy."""
    problems = []
    failures = [
        _describe_failure(quantity, mixing)
        for quantity, mixing in groups.items()
        if mixing["share_passing"] < MIN_SHARE_PASSING
    ]
    if failures:
        problems.append(
            f"R-hat is above {sampler.max_r_hat:g}, or the effective sample size below "
            f"{sampler.min_ess:g}, for {'; '.join(failures)}. "
            "Those figures could change in a longer run, and their intervals may be too narrow. "
            "Run `taproute fit` again with --resume and more --draws; if that does not help, the "
            "trips support more than one answer there."
        )
    if share_diverging > _MAX_SHARE_DIVERGING:
        problems.append(
            f"{share_diverging:.1%} of moves diverged, so part of the posterior may have been "
            "missed. Raise sampler.target_acceptance."
        )
    return problems


def _verdict(problems: list[str], sampler: Sampler) -> str:
    if problems:
        sentences = ["Not converged.", *problems]
    else:
        sentences = [
            "Converged.",
            f"At least {MIN_SHARE_PASSING:.0%} of costs, sigma, coefficients and link flows have "
            f"R-hat at most {sampler.max_r_hat:g} and an effective sample size of at least "
            f"{sampler.min_ess:g}.",
        ]
    if sampler.chains == 1:
        sentences.append("One chain can only be compared with itself: two make a stronger check.")
    return " ".join(sentences)
