"""Reasons to distrust a run, even one that has converged."""

from collections.abc import Sequence

import polars as pl

from taproute.plugins import Block
from taproute.run.labels import in_words

_LARGEST_PLAUSIBLE_SIGMA = 1.0


def cautions(
    costs: pl.DataFrame, sigma: pl.DataFrame, pairs: pl.DataFrame, blocks: Sequence[Block]
) -> list[str]:
    found = [
        f"The block {block.name!r} is an approximation, so the draws do not follow the exact "
        'posterior. The sampler "hmc" is exact.'
        for block in blocks
        if not block.exact
    ]
    if len(negative := costs.filter(pl.col("mean") < 0).sort("mean")):
        lowest = negative.row(0, named=True)
        found.append(
            f"{len(negative):,} of {len(costs):,} costs are negative (lowest: "
            f"{in_words('cost', lowest)}, {lowest['mean']:.0f} s). Set costs.positive = true."
        )
    for component, value in (
        sigma.filter(pl.col("mean") > _LARGEST_PLAUSIBLE_SIGMA).select("component", "mean").rows()
    ):
        found.append(
            f"Sigma for {component} is {value:.2f}: such times would often be negative. The model "
            f"uses it to absorb slow passengers, so do not read {component} costs literally."
        )
    if len(
        misfits := pairs.filter("misfit").sort("far_trips", descending=True, maintain_order=True)
    ):
        found.append(
            "For {count:,} pair(s), most trips fit none of the paths (most of all {origin} to "
            "{destination}: {far_trips:,} of {trips:,}; see tables/pairs.csv). Look for a missing "
            "line or walk, or widen the [paths] limits.".format(
                count=len(misfits), **misfits.row(0, named=True)
            )
        )
    return found
