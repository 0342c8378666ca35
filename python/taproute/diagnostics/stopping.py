"""When a run has enough draws. The answer depends on the draws alone, never on the clock.

With `sampler.draws = "auto"`, the chains are looked at from time to time, and stop once each
judged quantity passes (see `convergence.py`). They also stop if more draws cannot help: when a draw
is not finite, or the chains have settled in different modes (see `modes.py`). The
schedule of looks is this project's. With n the draws in each chain, the first look is at

    n = max(2 min_ess / chains, 100)

which is enough if every other draw is as good as an independent one. ESS grows about in proportion
to n. So if a quantity fails, and e is the 1% quantile of its entries' bulk or tail ESS,
whichever is less, the next look is at

    n * clip(1.1 min_ess / e, 1.2, 2)

Each n is rounded up to a multiple of 25, and capped at `sampler.max_draws`.
"""

import math

import numpy as np

from taproute.diagnostics.convergence import JUDGED, LAW_SHAPE, MIN_SHARE_PASSING, Mixing
from taproute.diagnostics.law_shape import law_shape_statistics
from taproute.diagnostics.modes import entries_in_different_modes
from taproute.plugins.sampler import Sampler
from taproute.run.chain_draws import Draws
from taproute.run.statistics import Statistics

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


def judged_statistics(draws: Draws, name: str) -> Statistics:
    """The statistics of one of the judged quantities."""
    return law_shape_statistics(draws) if name == LAW_SHAPE else draws.judged_statistics(name)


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
    if entries_in_different_modes(draws):
        return None
    mixings = [Mixing.of(judged_statistics(draws, name), sampler) for name in JUDGED]
    failing = [mixing for mixing in mixings if not mixing.passes]
    if not failing or not all(mixing.is_finite.all() for mixing in failing):
        return None
    low_ess = min(np.quantile(mixing.ess, 1 - MIN_SHARE_PASSING) for mixing in failing)
    growth = np.clip(_ESS_MARGIN * sampler.min_ess / max(low_ess, 1), _LEAST_GROWTH, _MOST_GROWTH)
    return _round_up(draws.count * growth, sampler)
