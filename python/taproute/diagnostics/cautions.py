"""Reasons to distrust a run, even one that has converged."""

from collections.abc import Sequence

import polars as pl

from taproute.plugins import Block
from taproute.run.labels import in_words
from taproute.spec.spec import Spec

_LARGEST_PLAUSIBLE_SIGMA = 1.0
"""Beyond this, a time's sd is larger than its mean."""
_LARGEST_PLAUSIBLE_CHANGE_UTILITY = 1.0
"""The constant for a change trades off against its walk and wait, so it can be a little above 0."""


def cautions(spec: Spec, tables: dict[str, pl.DataFrame], blocks: Sequence[Block]) -> list[str]:
    """The warnings for a run's summary, from its tables and the blocks that sampled it."""
    return [
        *_inexact_block_warnings(blocks),
        *_negative_cost_warnings(tables["costs"]),
        *_large_sigma_warnings(tables["sigma"]),
        *_misfit_warnings(tables["pairs"]),
        *liked_change_warnings(spec, tables["coefficients"]),
    ]


def liked_change_warnings(spec: Spec, coefficients: pl.DataFrame) -> list[str]:
    """Where many passengers change more than any of their paths does, a change looks attractive."""
    terms = [name for name, term in spec.utility.items() if term.kind == "changes"]
    averages = coefficients.filter(pl.col("term").is_in(terms)).group_by(
        "term", maintain_order=True
    )
    liked = averages.agg(pl.mean("mean", "lower")).filter(
        pl.col("lower") > _LARGEST_PLAUSIBLE_CHANGE_UTILITY
    )
    return [
        f"Passengers appear to like changing trains: the {term} coefficient is {mean:+.1f}. They "
        "may take routes outside the path sets, or strongly prefer some interchanges. Either makes "
        "the intervals of flows too narrow. Raise paths.max_count and paths.max_detour_seconds."
        for term, mean in liked.select("term", "mean").rows()
    ]


def _inexact_block_warnings(blocks: Sequence[Block]) -> list[str]:
    return [
        f"The block {block.name!r} is an approximation, so the draws do not follow the exact "
        'posterior. The sampler "hmc" is exact.'
        for block in blocks
        if not block.exact
    ]


def _negative_cost_warnings(costs: pl.DataFrame) -> list[str]:
    negative = costs.filter(pl.col("mean") < 0).sort("mean")
    if negative.is_empty():
        return []
    lowest = negative.row(0, named=True)
    return [
        f"{len(negative):,} of {len(costs):,} costs are negative (lowest: "
        f"{in_words('cost', lowest)}, {lowest['mean']:.0f} s). Set costs.positive = true."
    ]


def _large_sigma_warnings(sigma: pl.DataFrame) -> list[str]:
    too_large = sigma.filter(pl.col("mean") > _LARGEST_PLAUSIBLE_SIGMA)
    return [
        f"Sigma for {component} is {mean:.2f}: such times would often be negative. The model "
        f"uses it to absorb slow passengers, so do not read {component} costs literally."
        for component, mean in too_large.select("component", "mean").rows()
    ]


def _misfit_warnings(pairs: pl.DataFrame) -> list[str]:
    misfits = pairs.filter("misfit").sort("far_trips", descending=True, maintain_order=True)
    if misfits.is_empty():
        return []
    worst = misfits.row(0, named=True)
    return [
        f"For {len(misfits):,} pair(s), most trips fit none of the paths (most of all "
        f"{worst['origin']} to {worst['destination']}: {worst['far_trips']:,} of "
        f"{worst['trips']:,}; see tables/pairs.csv). Look for a missing line or walk, or widen the "
        "[paths] limits."
    ]
