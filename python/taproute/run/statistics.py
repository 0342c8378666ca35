"""What the draws of many quantities say: mean, sd, interval and mixing."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from taproute import _core
from taproute.arrays import Floats

SUMMARY_COLUMNS = ("mean", "sd", "lower", "upper")
_CHUNK = 1024


@dataclass(frozen=True)
class Statistics:
    """A value for each quantity. One with a non-finite draw has NaN throughout, and one whose draws
    are all the same has sd 0 and NaN for the rest."""

    mean: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    r_hat: Floats
    """Rank-normalised and split, as are the next two (Vehtari et al. 2021)."""
    ess_bulk: Floats
    ess_tail: Floats

    @classmethod
    def of(cls, draws: NDArray[Any], threads: int = 1) -> "Statistics":
        """`draws` is [chain, draw, quantity]. ArviZ gives the same figures, far more slowly."""
        count = draws.shape[0] * 2 * (draws.shape[1] // 2)
        scores = ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
        return cls(*_core.describe(np.asarray(draws, float), scores, threads).T)

    @classmethod
    def joined(cls, parts: list["Statistics"]) -> "Statistics":
        return cls(
            *(np.concatenate([getattr(part, own.name) for part in parts]) for own in fields(cls))
        )


def summarise(draws: NDArray[Any]) -> dict[str, Floats]:
    """Just `SUMMARY_COLUMNS`, from [chain, draw, ...]."""
    flat = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    summary = np.empty((4, flat.shape[1]))
    for first in range(0, flat.shape[1], _CHUNK):
        part = np.sort(flat[:, first : first + _CHUNK].T.astype(float, order="C"))
        lower, upper = np.quantile(part, [0.025, 0.975], axis=1)
        summary[:, first : first + _CHUNK] = (
            part.mean(axis=1),
            part.std(axis=1, ddof=1),
            lower,
            upper,
        )
    return dict(zip(SUMMARY_COLUMNS, summary, strict=True))
