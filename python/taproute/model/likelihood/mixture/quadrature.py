"""Expectations over a cell's travel times, by Gauss-Hermite quadrature."""

from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats
from taproute.model.travel_time import law_parts as parts

NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(4)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


@dataclass(frozen=True)
class Quadrature:
    """Travel times at the nodes of each part of each path, for cells with equally many paths."""

    weights: Floats
    """[cell, node]"""
    responsibility: Floats
    """[cell, node, path, part], as are the next two."""
    residual: Floats
    """Standardised."""
    sd: Floats

    @classmethod
    def over(
        cls, law: Floats, mean: Floats, variance: Floats, log_share: Floats, trips: Floats
    ) -> "Quadrature":
        """Every argument but the law is [cell, path]."""
        # Held as [path, part, node, cell], since numpy is slow along a short last axis.
        part_mean, part_variance, log_weight = (
            own.transpose(1, 2, 0)[:, :, None].copy()
            for own in parts.expand(law, mean, variance, log_share)
        )
        sd = np.sqrt(part_variance)
        seconds = (part_mean + sd * NODES[:, None]).reshape(-1, len(mean))
        residual = (seconds - part_mean) / sd
        odds = log_weight - np.log(sd) - 0.5 * residual**2
        odds -= odds.max(axis=(0, 1))
        odds /= np.exp(odds, out=odds).sum(axis=(0, 1))
        weights = (
            trips[..., None] * np.outer(np.exp(law[:, parts.LOG_WEIGHT]), _NODE_WEIGHTS).ravel()
        )
        return cls(
            weights.reshape(len(mean), -1),
            *(own.transpose(3, 2, 0, 1) for own in (odds, residual, sd)),
        )

    def second_moment(self, score: Floats) -> Floats:
        """For each cell, from a [cell, node, entry] score."""
        score = np.ascontiguousarray(score)
        return (score * self.weights[..., None]).mT @ score
