"""Trades scale between two factors of the coefficients, which moves of one factor do very slowly.

Take the same column of two factors, whitened: a with m entries, and b with n. The proposal

    a -> a exp(u),    b -> b exp(-u)

with u drawn from a normal about 0, leaves every coefficient as it was. So only the standard normal
prior judges it, and the log of the Metropolis-Hastings ratio is

    -(|a|^2 (exp(2 u) - 1) + |b|^2 (exp(-2 u) - 1)) / 2 + (m - n) u

where (m - n) u is the log of the Jacobian. This is a move along a group of transformations (Liu and
Sabatti 2000, "Generalised Gibbs sampler and multigrid Monte Carlo for Bayesian computation").
"""

from itertools import combinations

import numpy as np

from taproute.arrays import Floats, State
from taproute.model.choice.factors import FACTOR_NAMES, Factorisation

_TRIES = 4
_JUMP_SCALE = 1.7
"""Over sqrt(m + n), the sd of a proposed u. That is about 2.4 sds of its conditional law."""


def rescale(factorisation: Factorisation, state: State, rng: np.random.Generator) -> State:
    """Makes a few Metropolis steps for each two free factors, in all of their columns at once."""
    lengths = {}
    squared_norms = {}
    for axis in factorisation.free_axes:
        whitened = factorisation.whitened(axis, state)
        lengths[axis] = len(whitened)
        squared_norms[axis] = np.einsum("ir,ir->r", whitened, whitened)

    shape = (_TRIES, factorisation.rank)
    for grown, shrunk in combinations(factorisation.free_axes, 2):
        jumps = rng.normal(0, _JUMP_SCALE / np.sqrt(lengths[grown] + lengths[shrunk]), shape)
        # Minus the log of a uniform variate, to hold against minus the log of the ratio.
        thresholds = rng.standard_exponential(shape)
        scale = np.ones(factorisation.rank)
        for jump, threshold in zip(jumps, thresholds, strict=True):
            squared_scale = np.exp(2 * jump)
            grown_change = squared_norms[grown] * (squared_scale - 1)
            shrunk_change = squared_norms[shrunk] * (1 / squared_scale - 1)
            log_jacobian = _log_jacobian(lengths[grown], lengths[shrunk], jump)
            is_rejected = threshold < (grown_change + shrunk_change) / 2 - log_jacobian
            squared_scale[is_rejected] = 1
            squared_norms[grown] *= squared_scale
            squared_norms[shrunk] /= squared_scale
            scale *= np.sqrt(squared_scale)
        state = state | {
            FACTOR_NAMES[grown]: state[FACTOR_NAMES[grown]] * scale,
            FACTOR_NAMES[shrunk]: state[FACTOR_NAMES[shrunk]] / scale,
        }
    return state


def _log_jacobian(grown_length: int, shrunk_length: int, log_scale: Floats) -> Floats:
    return (grown_length - shrunk_length) * log_scale
