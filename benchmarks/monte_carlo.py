"""Moments of a chain's draws, with their Monte Carlo errors."""

import numpy as np
from arviz_stats.base import array_stats


def moments(draws: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """From [chain, draw, ...], each quantity's `mean` and `sd` as an estimate and its error."""
    flat = np.asarray(draws, float).reshape(*draws.shape[:2], -1)
    draws = np.moveaxis(flat, 2, 0)  # [quantity, chain, draw]
    mean = draws.mean(axis=(1, 2))
    sd = draws.std(axis=(1, 2))
    # The error of an sd in arviz-stats 0.8 takes the squares to mix as well as the draws do. For
    # Hamiltonian draws, which alternate about their mean, that can halve it. So it is found here
    # from the error of the variance, by the delta method.
    squares = (draws - mean[:, None, None]) ** 2
    variance_error = array_stats.mcse(squares, method="mean")
    return {
        "mean": (mean, array_stats.mcse(draws, method="mean")),
        "sd": (sd, variance_error / (2 * sd)),
    }
