"""Sums over a cell's travel times, by Gauss-Hermite quadrature.

A cell has n_k trips on path k. Part j of the law has the weight w_j, and on that path the mean m_kj
and the variance v_kj. The expected sum of a function h over the cell's trips is

    sum_k sum_j n_k w_j E[h(Y_kj)]  ~  sum_k sum_j sum_q n_k w_j a_q h(m_kj + sqrt(v_kj) x_q)

where Y_kj is N(m_kj, v_kj), and x_q and a_q are the Gauss-Hermite points and weights for a standard
normal (Golub and Welsch 1969, Calculation of Gauss quadrature rules). A *node* is one (k, j, q), in
that order. At each node's time y, with the shares p_k, Bayes' rule gives the responsibilities

    r_kj(y) = p_k w_j N(y | m_kj, v_kj) / the sum of that over every k and j.
"""

from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats
from taproute.model.travel_time import law_parts

NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(4)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


@dataclass(frozen=True)
class Quadrature:
    """The nodes of some cells that have equally many paths."""

    weights: Floats
    """[cell, node]: n_k w_j a_q, the trips that the node stands for."""
    responsibility: Floats
    """[cell, node, path, part]"""
    residual: Floats
    """[cell, node, path, part]: the node's time less the part's mean, in the part's sds."""
    sd: Floats
    """[cell, 1, path, part]"""

    @classmethod
    def over(
        cls, law: Floats, mean: Floats, variance: Floats, log_share: Floats, trips: Floats
    ) -> "Quadrature":
        """Places the nodes. Every argument but the law is [cell, path]."""
        cells = len(mean)
        # Arrays are held as [path, part, node, cell], since numpy is slow along a short last axis.
        part_mean, part_variance, log_weight = map(
            _cells_last, law_parts.expand(law, mean, variance, log_share)
        )
        sd = np.sqrt(part_variance)
        node_seconds = (part_mean + sd * NODES[:, None]).reshape(-1, cells)
        residual = (node_seconds - part_mean) / sd

        # A softmax over paths and parts, in place.
        log_joint = log_weight - np.log(sd) - 0.5 * residual**2
        log_joint -= log_joint.max(axis=(0, 1))
        responsibility = np.exp(log_joint, out=log_joint)
        responsibility /= responsibility.sum(axis=(0, 1))

        part_weights = np.exp(law[:, law_parts.LOG_WEIGHT])
        weights = trips[..., None] * np.outer(part_weights, _NODE_WEIGHTS).ravel()
        return cls(
            weights=weights.reshape(cells, -1),
            responsibility=_cells_first(responsibility),
            residual=_cells_first(residual),
            sd=_cells_first(sd),
        )

    def second_moment(self, score: Floats) -> Floats:
        """[cell, entry, entry]: the weighted sum of s s', for a [cell, node, entry] score s."""
        score = np.ascontiguousarray(score)
        return (score * self.weights[..., None]).mT @ score


def _cells_last(values: Floats) -> Floats:
    """Copies [cell, path, part] to [path, part, 1, cell]."""
    return values.transpose(1, 2, 0)[:, :, None].copy()


def _cells_first(values: Floats) -> Floats:
    """Views [path, part, node, cell] as [cell, node, path, part]."""
    return values.transpose(3, 2, 0, 1)
