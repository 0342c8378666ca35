"""Fisher information with the paths summed out, from which samplers build their metrics.

Were each trip's path known, the information would be a simple sum over paths. That overstates
badly what trips say about paths whose times overlap, so the mixture's own score is integrated
by quadrature. A metric changes a sampler's speed, never its target, so choice is treated as
logit here whatever the model.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import softmax

from taproute.arrays import Floats, Ints, State, alike_groups, starts_of, sum_by
from taproute.model.likelihood import Likelihood
from taproute.spec.sections import COMPONENTS

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(4)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_ROWS_AT_ONCE = 20_000


def _at_nodes(
    mean: Floats, variance: Floats, log_share: Floats, trips: Floats
) -> tuple[Floats, Floats, Floats]:
    """For travel times placed at each path's quadrature nodes: their weights [cell, node], and
    their responsibilities and standardised residuals [cell, node, path]."""
    cells, sd = len(mean), np.sqrt(variance)
    seconds = (mean[..., None] + sd[..., None] * _NODES).reshape(cells, -1, 1)
    residual = (seconds - mean[:, None]) / sd[:, None]
    responsibility = softmax((log_share - np.log(sd))[:, None] - 0.5 * residual**2, axis=-1)
    return (trips[..., None] * _NODE_WEIGHTS).reshape(cells, -1), responsibility, residual


class Information:
    """The information at one state.

    With `paths_known`, that about costs is the overstated sort. Scoring with it is EM: slower
    near the mode, but it does not overshoot far from it.
    """

    def __init__(self, likelihood: Likelihood, state: State, paths_known: bool = False) -> None:
        self.paths_known = paths_known
        self.likelihood, self.layout = likelihood, likelihood.layout
        self.table, self.rows = likelihood.model.table(state), likelihood.rows_at(state)
        self.row_trips = self.layout.cell_trips[self.layout.row_cell]
        interval, intervals = self.layout.cell_interval, len(self.table.values)
        self.interval_trips = sum_by(interval, self.layout.cell_trips, intervals)

    def about_coefficients(self) -> Floats:
        """[interval, station, term, term]"""
        rows, shape = self.rows, self.likelihood.model.coefficients.shape
        total = np.zeros((shape[0] * shape[1], shape[2], shape[2]))
        for _, own in alike_groups(self.layout.cell_rows, _ROWS_AT_ONCE):
            if own.shape[1] > 1:
                share = np.exp(rows.log_share[own])
                trips = share * self.row_trips[own]
                weights, responsibility, _ = _at_nodes(
                    rows.mean[own], rows.variance[own], rows.log_share[own], trips
                )
                score = (responsibility - share[:, None]) @ rows.attributes[own]
                per_cell = (score * weights[..., None]).mT @ score
                np.add.at(total, self.likelihood.row_origin[own[:, 0]], per_cell)
        return total.reshape(*shape, shape[2])

    def about_costs(self, spans: list[range]) -> Iterator[Floats]:
        """For each span of intervals, the information about a shift of the latent costs common to
        those intervals, and then about log sigma."""
        rows = self.rows
        _, moments = self.likelihood.kernels.mixture(rows.mean, rows.variance, rows.log_share)
        for span in spans:
            yield self._pooled(span, moments[:, 0])

    def _pooled(self, span: range, assigned: Floats) -> Floats:
        """Each pair's cells are first averaged into one, which makes a whole day affordable."""
        model, rows = self.likelihood.model, self.rows
        own = slice(*self.layout.cell_rows[self.layout.interval_cells[[span.start, span.stop]]])
        size = len(model.costs) + len(COMPONENTS)
        total = np.zeros((size, size))
        if own.start == own.stop:
            return total
        paths, path_of_row = np.unique(self.layout.row_path[own], return_inverse=True)
        pair_trips = sum_by(path_of_row, self.row_trips[own])

        def per_path(values: Floats) -> Floats:
            return sum_by(path_of_row, values[own] * self.row_trips[own]) / pair_trips

        mean, variance = per_path(rows.mean), per_path(rows.variance)
        share = np.maximum(per_path(np.exp(rows.log_share)), np.finfo(float).tiny)
        coefficients = np.column_stack([per_path(term) for term in rows.coefficients.T])
        trips = sum_by(path_of_row, assigned[own])
        pairs = model.paths.pair(model.paths.origin[paths], model.paths.destination[paths])
        for _, alike in alike_groups(
            starts_of(np.unique(pairs, return_counts=True)[1]), _ROWS_AT_ONCE
        ):
            blocks = _about_paths(
                mean[alike], variance[alike], share[alike], trips[alike], self.paths_known
            )
            jacobian = self._jacobian(span, paths[alike].ravel(), coefficients[alike.ravel()])
            total += (jacobian.T @ (_block_diagonal(blocks) @ jacobian)).toarray()
        return total

    def _jacobian(self, span: range, paths: Ints, coefficients: Floats) -> sparse.csr_array:
        """How each path's mean, variance and utility change with latent costs and log sigma."""
        model, table = self.likelihood.model, self.table
        weights = self.interval_trips[span] / self.interval_trips[span].sum()
        used = model.routing.matrix[paths].tocoo()
        path, cost = used.row, used.col
        slope = table.seconds_by_latent[span]
        by_latent = np.sqrt(weights @ slope**2)[cost]
        utility = np.einsum("ek,ek->e", coefficients[path], model.attribute_weights[cost])
        entries = [
            (3 * path, cost, by_latent),
            (3 * path + 1, cost, (weights @ (slope * table.variance_by_seconds[span]))[cost]),
            (3 * path + 2, cost, by_latent * utility),
            (
                3 * path + 1,
                len(model.costs) + model.component_of_cost[cost],
                (weights @ table.variance_by_log_sigma[span])[cost],
            ),
        ]
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        shape = 3 * len(paths), len(model.costs) + len(COMPONENTS)
        return sparse.csr_array((value, (row, column)), shape=shape)


def _about_paths(
    mean: Floats, variance: Floats, share: Floats, trips: Floats, paths_known: bool
) -> Floats:
    """Each cell's information about its paths' means, variances and utilities, interleaved."""
    weights, responsibility, residual = _at_nodes(mean, variance, np.log(share), trips)
    if paths_known:
        responsibility = np.repeat(np.eye(mean.shape[1]), len(_NODES), axis=0)
    scores = (
        responsibility * residual / np.sqrt(variance[:, None]),
        responsibility * (residual**2 - 1) / (2 * variance[:, None]),
        responsibility - share[:, None],
    )
    score = np.stack(scores, axis=-1).reshape(*weights.shape, -1)
    return (score * weights[..., None]).mT @ score


def _block_diagonal(blocks: Floats) -> sparse.csr_array:
    count = len(blocks)
    return sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsr()
