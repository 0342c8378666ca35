"""Tells chains that sit in different modes from chains that are merely slow.

A slow chain disagrees with itself as well as with the others, and more draws mend that. Chains are
taken to be in different modes on an entry if each alone passes as well mixed, with a split R-hat of
at most 1.1 and a bulk ESS of at least 40, and yet two of their means are over two of their own sds
apart. The thresholds are this project's.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taproute.arrays import Bools, Ints
from taproute.diagnostics.convergence import Mixing
from taproute.run.chain_draws import Draws
from taproute.run.statistics import Statistics

_LARGEST_OWN_R_HAT = 1.1
_LEAST_OWN_ESS = 40
_LEAST_GAP_SDS = 2
_MOST_ENTRIES_READ = 100
_QUANTITIES = ("sigma", "cost", "coefficient")


def are_in_different_modes(values: NDArray[Any]) -> Bools:
    """For each entry of [chain, draw, entry] values."""
    chains = [Statistics.from_draws(chain[None]) for chain in values]
    is_settled = [
        (chain.r_hat <= _LARGEST_OWN_R_HAT) & (chain.ess_bulk >= _LEAST_OWN_ESS) for chain in chains
    ]
    gap = np.ptp([chain.mean for chain in chains], axis=0)
    widest_sd = np.max([chain.sd for chain in chains], axis=0)
    return np.all(is_settled, axis=0) & (gap > _LEAST_GAP_SDS * widest_sd)


def entries_in_different_modes(draws: Draws) -> dict[str, Ints]:
    """For each quantity that has any such entries among its offenders, the worst first."""
    sampler = draws.posterior.model.spec.sampler
    found = {}
    for name in _QUANTITIES:
        offenders = Mixing.of(draws.statistics(name), sampler).offenders[:_MOST_ENTRIES_READ]
        if not len(offenders):
            continue
        columns = [draws.read(name, entries=range(entry, entry + 1)) for entry in offenders]
        is_apart = are_in_different_modes(np.concatenate(columns, axis=-1))
        if is_apart.any():
            found[name] = offenders[is_apart]
    return found
