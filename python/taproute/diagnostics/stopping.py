"""When a run has enough draws. The answer depends on the draws alone, never on the clock.

With `sampler.draws = "auto"`, the chains are looked at from time to time, and stop once 99% of the
entries of each judged quantity pass the limits on R-hat and ESS (see `convergence.py`). The
schedule of looks is this project's. With n the draws in each chain, the first look is at

    n = max(2 min_ess / chains, 100)

which is enough if every other draw is as good as an independent one. ESS grows about in proportion
to n. So if a quantity fails, and e is the 1% quantile of its entries' bulk ESS, the next look is at

    n * clip(1.1 min_ess / e, 1.2, 2)

Each n is rounded up to a multiple of 25, and capped at `sampler.max_draws`.
"""

import math

import numpy as np

from taproute.diagnostics.convergence import (
    JUDGED,
    MIN_SHARE_PASSING,
    judged_figures,
    share_passing,
)
from taproute.plugins.sampler import Sampler
from taproute.run.chain_draws import Draws

_DRAWS_MULTIPLE = 25
_FEWEST_FIRST_DRAWS = 100
_ESS_MARGIN = 1.1
"""Aims a little high, so that the next look is likely to be the last."""
_LEAST_GROWTH = 1.2
"""Keeps the looks few, even when it is R-hat that fails and ESS asks for no more draws."""
_MOST_GROWTH = 2.0
"""An ESS from a short chain is too rough to extrapolate far."""


def _round_up(draws: float, sampler: Sampler) -> int:
    return min(_DRAWS_MULTIPLE * math.ceil(draws / _DRAWS_MULTIPLE), sampler.max_draws)


def first_target(sampler: Sampler) -> int:
    """The draws per chain at which to look first."""
    if sampler.draws != "auto":
        return sampler.draws
    return _round_up(max(2 * sampler.min_ess / sampler.chains, _FEWEST_FIRST_DRAWS), sampler)


def next_target(draws: Draws, sampler: Sampler) -> int | None:
    """The draws per chain at which to look next, or None to stop."""
    if sampler.draws != "auto":
        return sampler.draws if draws.count < sampler.draws else None
    if draws.count >= sampler.max_draws:
        return None
    # Cheapest first: one quantity that fails spares diagnosing the others.
    for name in sorted(JUDGED, key=lambda name: draws.record_type[name].itemsize):
        judged, r_hat, ess = judged_figures(draws.judged_statistics(name))
        if len(judged) and share_passing(r_hat, ess, sampler) < MIN_SHARE_PASSING:
            low_ess = max(np.quantile(ess, 1 - MIN_SHARE_PASSING), 1)
            growth = np.clip(_ESS_MARGIN * sampler.min_ess / low_ess, _LEAST_GROWTH, _MOST_GROWTH)
            return _round_up(draws.count * growth, sampler)
    return None
