"""When a run has enough draws. The answer depends on the draws alone, never on the clock."""

import math

import numpy as np

from taproute.diagnostics.convergence import JUDGED, MIN_SHARE_PASSING, judged_figures
from taproute.plugins.sampler import Sampler
from taproute.run.chain_draws import Draws

_STEP = 25
_LEAST_GROWTH, _MOST_GROWTH, _MARGIN = 1.2, 2.0, 1.1


def _rounded(draws: float, sampler: Sampler) -> int:
    return min(_STEP * math.ceil(draws / _STEP), sampler.max_draws)


def first_target(sampler: Sampler) -> int:
    """The draws per chain at which to look first."""
    if sampler.draws != "auto":
        return sampler.draws
    return _rounded(max(2 * sampler.min_ess / sampler.chains, 100), sampler)


def next_target(draws: Draws, sampler: Sampler) -> int | None:
    """Where to look next, or None to stop."""
    if sampler.draws != "auto":
        return sampler.draws if draws.count < sampler.draws else None
    if draws.count >= sampler.max_draws:
        return None
    # Cheapest first: one group that fails spares diagnosing the others.
    for name in sorted(JUDGED, key=lambda name: draws.record_type[name].itemsize):
        _, r_hat, ess = judged_figures(draws.judged(name))
        if (
            len(ess)
            and np.mean((r_hat <= sampler.max_r_hat) & (ess >= sampler.min_ess)) < MIN_SHARE_PASSING
        ):
            wanted = _MARGIN * sampler.min_ess / max(np.quantile(ess, 1 - MIN_SHARE_PASSING), 1)
            return _rounded(draws.count * np.clip(wanted, _LEAST_GROWTH, _MOST_GROWTH), sampler)
    return None
