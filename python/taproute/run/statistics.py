"""What the draws of many quantities say: mean, sd, 95% interval, R-hat and ESS.

R-hat and the effective sample size (ESS) are the rank-normalised, split ones that Stan reports
(Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021, "Rank-normalization, folding, and
localization: an improved R-hat for assessing convergence of MCMC").

Each chain is split in half, which gives M half-chains of N draws, and S = M N draws in all. A draw
whose rank among them is r, with ties averaged, is replaced by its normal score

    z = Phi^-1((r - 3/8) / (S + 1/4))

With W the mean of the half-chains' variances of z, and B the variance of their means,

    V     = W (N - 1) / N + B
    R-hat = sqrt(V / W)
    rho_t = 1 - (W - the half-chains' mean autocovariance at lag t) / V
    ESS   = S / (1 + 2 sum_{t >= 1} rho_t)

The sum is cut off by the initial monotone sequence rule (Geyer 1992, "Practical Markov chain Monte
Carlo"). The R-hat reported is the larger of that of the draws and that of their distances from the
median. Bulk ESS is the ESS of z. Tail ESS is the smaller of the ESS of two indicators: that a draw
is at or below the 5% quantile, and that it is at or below the 95% quantile.

The arithmetic is done by the Rust routine `describe`.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from taproute import _core
from taproute.arrays import Floats

SUMMARY_COLUMNS = ("mean", "sd", "lower", "upper")
_QUANTITIES_AT_ONCE = 1024


@dataclass(frozen=True)
class Statistics:
    """Each field has a value for each quantity.

    A quantity with a non-finite draw has NaN throughout. One whose draws are all the same has an sd
    of 0, and NaN for R-hat and ESS.
    """

    mean: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats

    @classmethod
    def from_draws(cls, draws: NDArray[Any], threads: int = 1) -> "Statistics":
        """`draws` is [chain, draw, quantity]. ArviZ gives the same figures, far more slowly."""
        chain_count, draw_count = draws.shape[:2]
        # S above. An odd chain's middle draw belongs to neither half.
        ranked_count = chain_count * 2 * (draw_count // 2)
        # Ties are averaged, so ranks go up in halves.
        ranks = np.arange(2, 2 * ranked_count + 1) / 2
        normal_scores = ndtri((ranks - 3 / 8) / (ranked_count + 1 / 4))
        figures = _core.describe(np.asarray(draws, float), normal_scores, threads)
        return cls(*figures.T)

    @classmethod
    def concatenate(cls, chunks: list["Statistics"]) -> "Statistics":
        """Joins the statistics of several chunks of quantities, in order."""
        columns = {}
        for field in fields(cls):
            columns[field.name] = np.concatenate([getattr(chunk, field.name) for chunk in chunks])
        return cls(**columns)


def summarise(draws: NDArray[Any]) -> dict[str, Floats]:
    """The mean, sd and central 95% interval of [chain, draw, ...] values, each flattened."""
    pooled = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    quantity_count = pooled.shape[1]
    mean, sd, lower, upper = np.empty((len(SUMMARY_COLUMNS), quantity_count))
    for first in range(0, quantity_count, _QUANTITIES_AT_ONCE):
        chunk = slice(first, first + _QUANTITIES_AT_ONCE)
        sorted_draws = np.sort(pooled[:, chunk].T.astype(float, order="C"))
        lower[chunk], upper[chunk] = np.quantile(sorted_draws, [0.025, 0.975], axis=1)
        mean[chunk] = sorted_draws.mean(axis=1)
        sd[chunk] = sorted_draws.std(axis=1, ddof=1)
    return dict(zip(SUMMARY_COLUMNS, (mean, sd, lower, upper), strict=True))
