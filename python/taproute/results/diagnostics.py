"""Rank-normalised split R-hat, and bulk and tail ESS (Vehtari et al. 2021), for many quantities.

ArviZ computes the same figures a quantity at a time, which takes minutes for a city. The tests
hold these to its results.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import ndtri

from taproute.arrays import Bools, Floats

_CHUNK_VALUES = 250_000


@dataclass(frozen=True)
class Mixing:
    """A value for each quantity. A quantity with a non-finite draw has NaN throughout."""

    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    constant: Bools
    """Every draw is the same, so there is nothing to diagnose."""


def mixing(draws: NDArray[Any], threads: int = 1) -> Mixing:
    """`draws` is [chain, draw, ...]; the results have the remaining shape."""
    flat = draws.reshape(*draws.shape[:2], -1)
    size = max(1, _CHUNK_VALUES // (draws.shape[0] * draws.shape[1]))
    chunks = (flat[..., first : first + size] for first in range(0, max(flat.shape[2], 1), size))
    with ThreadPoolExecutor(threads) as pool:
        figures = np.concatenate(list(pool.map(_figures, chunks)), axis=1)
    r_hat, bulk, tail, constant = figures.reshape(4, *draws.shape[2:])
    return Mixing(r_hat, bulk, tail, constant.astype(bool))


def _figures(chunk: NDArray[Any]) -> Floats:
    draws = np.ascontiguousarray(chunk.transpose(2, 0, 1), dtype=float)
    figures = np.full((4, len(draws)), np.nan)
    finite = np.isfinite(draws).all(axis=(1, 2))
    figures[3] = finite & (draws == draws[:, :1, :1]).all(axis=(1, 2))
    if not (varying := finite & (figures[3] == 0)).any():
        return figures
    draws, half = draws[varying], draws.shape[2] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    scores = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    cuts = np.quantile(draws, [0.05, 0.95], axis=(1, 2), keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        figures[0, varying] = np.fmax(_r_hat(scores), _r_hat(folded))
        figures[1, varying] = _ess(scores)
        figures[2, varying] = np.minimum(*(_ess((split <= cut).astype(float)) for cut in cuts))
    return figures


def _normal_scores(draws: Floats) -> Floats:
    """Each draw's rank among its quantity's, ties averaged, as a normal quantile."""
    flat = draws.reshape(len(draws), -1)
    count, order = flat.shape[1], flat.argsort(axis=1)
    order += count * np.arange(len(flat))[:, None]
    ranked = flat.take(order)
    is_new = np.ones(flat.shape, dtype=bool)
    is_new[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    firsts = np.flatnonzero(is_new)
    ties = np.diff(firsts, append=flat.size)
    twice_rank = 2 * (firsts % count) + ties + 1
    by_twice_rank = ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    scores = np.empty(flat.size)
    scores[order.ravel()] = np.repeat(by_twice_rank[twice_rank - 2], ties)
    return scores.reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Within chains, and overall."""
    within, length = draws.var(axis=2, ddof=1).mean(axis=1), draws.shape[2]
    return within, within * (length - 1) / length + draws.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(draws: Floats) -> Floats:
    within, overall = _variances(draws)
    return np.sqrt(overall / within)


def _ess(draws: Floats) -> Floats:
    """By Geyer's initial monotone sequence."""
    _, chains, length = draws.shape
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - draws.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    autocovariance = fft.irfft(power, padded)[:, :length] / length
    within, overall = _variances(draws)
    correlation = 1 - (within[:, None] - autocovariance) / overall[:, None]
    correlation[:, 0] = 1

    count = max(1, (length - 1) // 2)
    even = correlation[:, : 2 * count : 2]
    pairs = even + correlation[:, 1 : 2 * count : 2]
    included = np.logical_and.accumulate(pairs > 0, axis=1)
    included[:, -1] = False
    cut = np.arange(len(draws)), included.sum(axis=1)
    last = np.where((even[cut] > 0) | (pairs[cut] >= 0), even[cut], 0)
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * included).sum(axis=1) - 1 + last
    total = chains * length
    return np.where(overall > 0, total / np.maximum(time, 1 / np.log10(total)), total)
