"""Whether the chains have converged: the finding, what it means, and what to do next.

An entry of a quantity, such as one cost in one interval, *passes* if its R-hat is at most
`sampler.max_r_hat`, and its bulk and tail ESS are both at least `sampler.min_ess`. A quantity
passes if 99% of its entries do, and none is an *offender*. An offender has a draw that is not
finite, or an R-hat four times as far above 1 as the limit is: 1.2, by default.

A run has converged if every judged quantity passes, no block diverged in more than 1% of its moves,
and every block is exact.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from taproute.arrays import Bools, Floats, Ints
from taproute.plugins.sampler import Sampler
from taproute.run.labels import Dimension, in_words
from taproute.run.statistics import Statistics

LAW_SHAPE = "law_shape"
JUDGED = {
    "cost": "costs",
    "sigma": "sigma",
    "coefficient": "coefficients",
    "link_flow": "link flows",
    "parameter": "other parameters",
    LAW_SHAPE: "the law's shape",
}
"""The quantities that are judged, with their names in the verdict.

The factors never are: chains disagree on those by design, since only their product matters.
"""

_MAY_BE_CONSTANT = ("link_flow", "parameter", LAW_SHAPE)
"""These may have nothing to judge. Any other quantity that is constant has failed to move."""

MIN_SHARE_PASSING = 0.99
_OFFENDING_EXCESS = 4
_MAX_SHARE_DIVERGING = 0.01
_NOTABLE_SHARE_CAPPED = 0.1
_OFFENDERS_NAMED = 3


@dataclass(frozen=True)
class Mixing:
    """How well one quantity mixed. Each array has a value for each of its entries that varies."""

    entries: Ints
    is_finite: Bools
    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    sampler: Sampler

    @classmethod
    def of(cls, statistics: Statistics, sampler: Sampler) -> "Mixing":
        """NaN counts as the worst R-hat and the worst ESS."""
        entries = np.flatnonzero(statistics.sd != 0)
        return cls(
            entries=entries,
            is_finite=np.isfinite(statistics.mean[entries]),
            r_hat=np.nan_to_num(statistics.r_hat[entries], nan=np.inf, posinf=np.inf),
            ess_bulk=np.nan_to_num(statistics.ess_bulk[entries]),
            ess_tail=np.nan_to_num(statistics.ess_tail[entries]),
            sampler=sampler,
        )

    @property
    def ess(self) -> Floats:
        """The smaller of the two."""
        return np.minimum(self.ess_bulk, self.ess_tail)

    @property
    def share_passing(self) -> float:
        passes = (self.r_hat <= self.sampler.max_r_hat) & (self.ess >= self.sampler.min_ess)
        return float(passes.mean()) if len(passes) else 1.0

    @property
    def offenders(self) -> Ints:
        """Their entries, the worst first."""
        worst_first = np.lexsort((-self.r_hat, self.is_finite))
        is_offender = self.r_hat[worst_first] > worst_r_hat_allowed(self.sampler)
        return self.entries[worst_first[is_offender]]

    @property
    def passes(self) -> bool:
        return self.share_passing >= MIN_SHARE_PASSING and not len(self.offenders)


def worst_r_hat_allowed(sampler: Sampler) -> float:
    return 1 + _OFFENDING_EXCESS * (sampler.max_r_hat - 1)


def assess(
    statistics: dict[str, Statistics],
    axes: dict[str, list[Dimension]],
    block_stats: dict[str, Floats],
    sampler: Sampler,
    in_different_modes: Mapping[str, Ints] | None = None,
    inexact_blocks: Sequence[str] = (),
) -> dict[str, Any]:
    """The `diagnostics` of a run's summary, from the statistics and axes of each quantity.

    `in_different_modes` has the entries of any quantity on which the chains have settled apart.
    """
    groups = {
        name: _summarise_mixing(name, Mixing.of(statistics[name], sampler), axes[name])
        for name in JUDGED
    }
    modes = []
    for name, entries in (in_different_modes or {}).items():
        modes += _name_entries(name, entries, axes[name])
    share_diverging = _largest_rate(block_stats, "_diverging")
    share_capped = _largest_rate(block_stats, "_reached_max_leapfrogs")

    problems = _mixing_problems(groups, modes[:_OFFENDERS_NAMED], share_capped, sampler)
    if share_diverging > _MAX_SHARE_DIVERGING:
        problems.append(
            f"{share_diverging:.1%} of moves diverged, so part of the posterior may have been "
            "missed. Raise sampler.target_acceptance."
        )
    is_broken = any(group.get("not_finite") for group in groups.values())
    is_approximate = bool(sampler.approximation or inexact_blocks)
    # A sampler that is an approximation makes too few draws to be judged by them.
    chains_agree = not is_broken if sampler.approximation else not problems
    verdict = _verdict(problems, inexact_blocks, sampler)
    if sampler.approximation and not is_broken:
        verdict = sampler.approximation
    return {
        "converged": chains_agree and not is_approximate,
        "approximate": chains_agree and is_approximate,
        "verdict": verdict,
        "share_diverging": share_diverging,
        "different_modes": modes,
        "groups": groups,
    }


def _largest_rate(block_stats: dict[str, Floats], suffix: str) -> float:
    """The share of moves with some flag, in the block where it is largest."""
    rates = [np.nanmean(values) for key, values in block_stats.items() if key.endswith(suffix)]
    return float(max(rates, default=0))


def _name_entries(quantity: str, entries: Ints, axes: list[Dimension]) -> list[str]:
    """Names the first few entries, passing over those that differ from one only in interval."""
    indices = np.array(np.unravel_index(entries, [len(axis.labels) for axis in axes]))
    but_interval = indices[[axis.name != "interval" for axis in axes]]
    _, firsts = np.unique(but_interval, axis=1, return_index=True)
    names = []
    for position in np.sort(firsts)[:_OFFENDERS_NAMED]:
        label: dict[str, Any] = {}
        for axis, index in zip(axes, indices[:, position], strict=True):
            label |= axis.labels.row(int(index), named=True)
        names.append(in_words(quantity, label))
    return names


def _summarise_mixing(quantity: str, mixing: Mixing, axes: list[Dimension]) -> dict[str, Any]:
    """How well the entries of one quantity mixed, and which did worst."""
    if not len(mixing.entries):
        return {"quantities": 0, "share_passing": 1.0 if quantity in _MAY_BE_CONSTANT else 0.0}
    (worst,) = _name_entries(quantity, mixing.entries[[mixing.r_hat.argmax()]], axes)
    return {
        "quantities": len(mixing.entries),
        "share_passing": mixing.share_passing,
        "r_hat_99": _round_for_json(np.quantile(mixing.r_hat, 0.99, method="higher"), 3),
        "r_hat_max": _round_for_json(mixing.r_hat.max(), 3),
        "ess_bulk_median": _round_for_json(np.median(mixing.ess_bulk), 0),
        "ess_bulk_01": _round_for_json(np.quantile(mixing.ess_bulk, 0.01, method="lower"), 0),
        "ess_tail_01": _round_for_json(np.quantile(mixing.ess_tail, 0.01, method="lower"), 0),
        "worst": worst,
        "not_finite": int((~mixing.is_finite).sum()),
        "offenders": len(mixing.offenders),
        "worst_offenders": _name_entries(quantity, mixing.offenders, axes),
    }


def _round_for_json(value: float, decimals: int) -> float | None:
    """JSON has no NaN or infinity, so those become None."""
    return round(float(value), decimals) if np.isfinite(value) else None


def _mixing_problems(
    groups: dict[str, dict[str, Any]], modes: list[str], share_capped: float, sampler: Sampler
) -> list[str]:
    """Each way in which the quantities fail, and then one remedy."""
    problems = []
    failures = [
        _describe_failure(quantity, group)
        for quantity, group in groups.items()
        if group["share_passing"] < MIN_SHARE_PASSING
    ]
    if failures:
        problems.append(
            f"R-hat is above {sampler.max_r_hat:g}, or the bulk or tail effective sample size "
            f"below {sampler.min_ess:g}, for {'; '.join(failures)}."
        )
    for quantity, group in groups.items():
        is_broken = bool(group.get("not_finite"))
        is_unnamed = group.get("offenders") and group["share_passing"] >= MIN_SHARE_PASSING
        if is_broken or is_unnamed:
            problems.append(_describe_offenders(quantity, group, sampler))
    if not problems:
        return []

    if any(group.get("not_finite") for group in groups.values()):
        remedy = "More draws will not help. Check the spec's priors, and any plugin that it uses."
    elif modes:
        remedy = (
            f"The chains have settled in different modes on {'; '.join(modes)}. The trips support "
            "more than one answer there, so more draws will not help. Check the network at those "
            "places, and give it their run times, walks or headways."
        )
    else:
        remedy = (
            "Those figures could change in a longer run, and their intervals may be too narrow. "
            "Run `taproute fit` again with --resume and more --draws."
        )
        if share_capped > _NOTABLE_SHARE_CAPPED:
            remedy += f" {share_capped:.0%} of moves were cut short by sampler.max_leapfrogs."
    return [*problems, remedy]


def _describe_failure(quantity: str, group: dict[str, Any]) -> str:
    """Says how much of a quantity failed to pass."""
    if "worst" not in group:
        return f"all {JUDGED[quantity]} (they never moved)"
    if quantity == LAW_SHAPE:
        return JUDGED[quantity]
    if not group["share_passing"]:
        return f"all {JUDGED[quantity]}"
    return f"{1 - group['share_passing']:.1%} of {JUDGED[quantity]} (worst: {group['worst']})"


def _describe_offenders(quantity: str, group: dict[str, Any], sampler: Sampler) -> str:
    faults = []
    if group["not_finite"]:
        faults.append(f"{group['not_finite']:,} had draws that are NaN or infinite")
    apart = group["offenders"] - group["not_finite"]
    if apart:
        faults.append(f"{apart:,} had an R-hat above {worst_r_hat_allowed(sampler):g}")
    named = "; ".join(group["worst_offenders"])
    return f"Of the {JUDGED[quantity]}, {' and '.join(faults)} (worst: {named})."


def _verdict(problems: list[str], inexact_blocks: Sequence[str], sampler: Sampler) -> str:
    if problems:
        sentences = ["Not converged.", *problems]
    elif inexact_blocks:
        sentences = [
            f"Approximate. The chains agree, but the block {inexact_blocks[0]!r} does not keep "
            "them to the exact posterior."
        ]
    else:
        sentences = [
            "Converged.",
            f"At least {MIN_SHARE_PASSING:.0%} of costs, sigma, coefficients and link flows have "
            f"R-hat at most {sampler.max_r_hat:g} and bulk and tail effective sample sizes of at "
            f"least {sampler.min_ess:g}. No R-hat is above {worst_r_hat_allowed(sampler):g}.",
        ]
    if sampler.chains == 1:
        sentences.append("One chain can only be compared with itself: two make a stronger check.")
    return " ".join(sentences)
