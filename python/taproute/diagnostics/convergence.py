"""The verdict on convergence: the finding, what it means, and what to do next."""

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
"""Never the factors: chains disagree on those by design, since only their product matters."""

MIN_SHARE_PASSING = 0.99
_MAX_SHARE_DIVERGING = 0.01


def _number(value: float, decimals: int) -> float | None:
    return round(float(value), decimals) if np.isfinite(value) else None


def judged_figures(mixing: Statistics) -> tuple[Ints, Floats, Floats]:
    """The quantities that vary, with their R-hat and bulk ESS. NaN counts as the worst of each."""
    judged = np.flatnonzero(mixing.sd != 0)
    r_hat = np.nan_to_num(mixing.r_hat[judged], nan=np.inf, posinf=np.inf)
    return judged, r_hat, np.nan_to_num(mixing.ess_bulk[judged])


def _group(
    quantity: str, mixing: Statistics, axes: list[Dimension], sampler: Sampler
) -> dict[str, Any]:
    judged, r_hat, bulk = judged_figures(mixing)
    if not len(judged):
        # Flows and parameters may have nothing to judge; anything else has failed to move.
        return {
            "quantities": 0,
            "share_passing": float(quantity in ("link_flow", "parameter")),
        }
    tail = np.nan_to_num(mixing.ess_tail[judged])
    worst = label_table(axes).row(int(judged[r_hat.argmax()]), named=True)
    return {
        "quantities": len(judged),
        "share_passing": float(np.mean((r_hat <= sampler.max_r_hat) & (bulk >= sampler.min_ess))),
        "r_hat_99": _number(np.quantile(r_hat, 0.99, method="higher"), 3),
        "r_hat_max": _number(r_hat.max(), 3),
        "ess_bulk_median": _number(np.median(bulk), 0),
        "ess_bulk_01": _number(np.quantile(bulk, 0.01, method="lower"), 0),
        "ess_tail_01": _number(np.quantile(tail, 0.01, method="lower"), 0),
        "worst": in_words(quantity, worst),
    }


def _finding(name: str, group: dict[str, Any]) -> str:
    if "worst" not in group:
        return f"all {JUDGED[name]} (they never moved)"
    if not group["share_passing"]:
        return f"all {JUDGED[name]}"
    return f"{1 - group['share_passing']:.1%} of {JUDGED[name]} (worst: {group['worst']})"


def assess(
    mixings: dict[str, Statistics],
    axes: dict[str, list[Dimension]],
    stats: dict[str, Floats],
    sampler: Sampler,
) -> dict[str, Any]:
    groups = {name: _group(name, mixings[name], axes[name], sampler) for name in JUDGED}
    diverging = max(
        (float(v.mean()) for k, v in stats.items() if k.endswith("_diverging")), default=0
    )
    findings = [
        _finding(name, own)
        for name, own in groups.items()
        if own["share_passing"] < MIN_SHARE_PASSING
    ]
    sentences = []
    if findings:
        sentences.append(
            f"R-hat is above {sampler.max_r_hat:g}, or the effective sample size below "
            f"{sampler.min_ess:g}, for {'; '.join(findings)}. "
            "Those figures could change in a longer run, and their intervals may be too narrow. "
            "Run `taproute fit` again with --resume and more --draws; if that does not help, the "
            "trips support more than one answer there."
        )
    if diverging > _MAX_SHARE_DIVERGING:
        sentences.append(
            f"{diverging:.1%} of moves diverged, so part of the posterior may have been missed. "
            "Raise sampler.target_acceptance."
        )
    converged = not sentences
    if converged:
        sentences.append(
            f"At least {MIN_SHARE_PASSING:.0%} of costs, sigma, coefficients and link flows have "
            f"R-hat at most {sampler.max_r_hat:g} and an effective sample size of at least "
            f"{sampler.min_ess:g}."
        )
    if sampler.chains == 1:
        sentences.append("One chain can only be compared with itself: two make a stronger check.")
    verdict = " ".join(["Converged." if converged else "Not converged.", *sentences])
    return {
        "converged": converged and not sampler.approximation,
        "verdict": sampler.approximation or verdict,
        "share_diverging": diverging,
        "groups": groups,
    }
