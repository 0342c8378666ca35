"""Moments of a chain's draws, with their Monte Carlo errors."""

import numpy as np
from arviz_stats.base import array_stats


def moments(draws: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each quantity's mean and sd, and their errors, from [chain, draw, ...]."""
    draws = np.moveaxis(np.asarray(draws, float).reshape(*draws.shape[:2], -1), 2, 0)
    mean, sd = draws.mean(axis=(1, 2)), draws.std(axis=(1, 2))
    # The error of an sd in arviz-stats 0.8 takes the squares to mix as well as the draws do. For
    # Hamiltonian draws, which alternate about their mean, that can halve it.
    squares = (draws - mean[:, None, None]) ** 2
    return {
        "mean": (mean, array_stats.mcse(draws, method="mean")),
        "sd": (sd, array_stats.mcse(squares, method="mean") / (2 * sd)),
    }
