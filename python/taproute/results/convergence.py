"""The verdict on convergence: the finding, what it means, and what to do next."""

from typing import Any

import numpy as np

from taproute.arrays import Floats
from taproute.results.diagnostics import Mixing
from taproute.results.labels import Dimension, in_words, label_table

JUDGED = {
    "cost": "costs",
    "sigma": "sigma",
    "coefficient": "coefficients",
    "link_flow": "link flows",
}
"""Never the factors: chains disagree on those by design, since only their product matters."""

MAX_R_HAT, MIN_ESS, MIN_SHARE_PASSING = 1.05, 100, 0.99
_MAX_SHARE_DIVERGING = 0.01


def _number(value: float, decimals: int) -> float | None:
    return round(float(value), decimals) if np.isfinite(value) else None


def _group(quantity: str, mixing: Mixing, axes: list[Dimension]) -> dict[str, Any]:
    judged = np.flatnonzero(~mixing.constant)
    if not len(judged):
        # Flows are constant where there is no choice; anything else has failed to move.
        return {"quantities": 0, "share_passing": float(quantity == "link_flow")}
    r_hat = np.nan_to_num(mixing.r_hat.ravel()[judged], nan=np.inf, posinf=np.inf)
    bulk, tail = (np.nan_to_num(ess.ravel()[judged]) for ess in (mixing.ess_bulk, mixing.ess_tail))
    worst = label_table(axes).row(int(judged[r_hat.argmax()]), named=True)
    return {
        "quantities": len(judged),
        "share_passing": float(np.mean((r_hat <= MAX_R_HAT) & (bulk >= MIN_ESS))),
        "r_hat_99": _number(np.quantile(r_hat, 0.99, method="higher"), 3),
        "r_hat_max": _number(r_hat.max(), 3),
        "ess_bulk_median": _number(np.median(bulk), 0),
        "ess_bulk_01": _number(np.quantile(bulk, 0.01, method="lower"), 0),
        "ess_tail_01": _number(np.quantile(tail, 0.01, method="lower"), 0),
        "worst": in_words(quantity, worst),
    }


def assess(
    mixings: dict[str, Mixing],
    axes: dict[str, list[Dimension]],
    stats: dict[str, Floats],
    chains: int,
) -> dict[str, Any]:
    groups = {name: _group(name, mixings[name], axes[name]) for name in JUDGED}
    diverging = max(
        (float(v.mean()) for k, v in stats.items() if k.endswith("_diverging")), default=0
    )
    findings = [
        f"{1 - group['share_passing']:.1%} of {JUDGED[name]}"
        + (f" (worst: {group['worst']})" if "worst" in group else " (they never moved)")
        for name, group in groups.items()
        if group["share_passing"] < MIN_SHARE_PASSING
    ]
    sentences = []
    if findings:
        sentences.append(
            f"R-hat is above {MAX_R_HAT}, or the effective sample size below {MIN_ESS}, for "
            f"{'; '.join(findings)}. Those figures could change in a longer run, and their "
            "intervals may be too narrow. Raise sampler.warmup and sampler.draws; if that does not "
            "help, the trips support more than one answer there."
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
            f"R-hat at most {MAX_R_HAT} and an effective sample size of at least {MIN_ESS}."
        )
    if chains == 1:
        sentences.append("One chain can only be compared with itself: two make a stronger check.")
    return {
        "converged": converged,
        "verdict": " ".join(["Converged." if converged else "Not converged.", *sentences]),
        "share_diverging": diverging,
        "groups": groups,
    }
