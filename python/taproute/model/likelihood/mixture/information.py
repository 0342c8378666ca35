"""Fisher information with the paths summed out, from which samplers build their metrics.

Were each trip's path known, the information would be a simple sum over paths. That overstates
badly what trips say about paths whose times overlap, so the mixture's own score is integrated
by quadrature. A metric changes a sampler's speed, never its target, so choice is treated as
logit here whatever the model, and outside evidence is left out.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, Ints, State, equal_length_groups, starts_of, sum_by
from taproute.concurrency import map_in_order
from taproute.model.likelihood.mixture.quadrature import NODES, Quadrature
from taproute.model.likelihood.mixture.routines import CellRoutines
from taproute.model.likelihood.protocol import Likelihood
from taproute.model.travel_time import law_parts as parts

_ROWS_AT_ONCE = 6000
_Found = TypeVar("_Found")


@dataclass(frozen=True)
class PooledPaths:
    """Each path's rows over some intervals, averaged by their cells' trips."""

    paths: Ints
    pair_starts: Ints
    mean: Floats
    variance: Floats
    share: Floats
    coefficients: Floats
    assigned: Floats
    """The trips expected on each, given their times."""


class MixtureInformation:
    """The information at one state.

    With a `known_paths_weight`, each trip counts for that much, and that about costs is the
    overstated sort. Scoring with it is EM: slower near the mode, but it does not overshoot far off.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        routines: CellRoutines,
        state: State,
        known_paths_weight: float | None = None,
    ) -> None:
        self.likelihood, self.cells, self.state = likelihood, likelihood.cells, state
        self._routines = routines
        self.known_paths_weight = known_paths_weight
        self.table = likelihood.model.table(state)
        self.rows = likelihood.rows(self.table, likelihood.model.coefficients_at(state))
        self.row_trips = self.cells.cell_trips[self.cells.row_cell]
        interval, intervals = self.cells.cell_interval, len(self.table.values)
        self.interval_trips = sum_by(interval, self.cells.cell_trips, intervals)

    def _by_groups(
        self, starts: Ints, work: Callable[[Ints], _Found], fewest: int = 1
    ) -> Iterator[_Found]:
        """For alike groups of `fewest` rows or more. In order, so that sums ignore the threads."""
        groups = (
            own for _, own in equal_length_groups(starts, _ROWS_AT_ONCE) if own.shape[1] >= fewest
        )
        return map_in_order(work, groups, self.likelihood.backend.threads)

    def about_coefficients(self) -> Floats:
        """[interval, station, term, term]. The law is taken as Gaussian, which is close enough."""
        shape = self.likelihood.model.factorisation.shape
        total, origin = np.zeros((shape[0] * shape[1], shape[2], shape[2])), self.cells.row_origin
        for rows, moments in self._by_groups(self.cells.cell_rows, self._about_choices, fewest=2):
            np.add.at(total, origin[rows], moments)
        return total.reshape(*shape, shape[2])

    def _about_choices(self, own: Ints) -> tuple[Ints, Floats]:
        """Each cell's first row, and its information about its coefficients."""
        rows, share = self.rows, np.exp(self.rows.log_share[own])
        moments = rows.mean[own], rows.variance[own], rows.log_share[own]
        nodes = Quadrature.over(parts.GAUSSIAN, *moments, share * self.row_trips[own])
        surprise = np.subtract(nodes.responsibility[..., 0], share[:, None], order="C")
        score = surprise @ rows.attributes[own]
        return own[:, 0], nodes.second_moment(score)

    def about_costs(self, spans: list[range]) -> Iterator[Floats]:
        """For each span of intervals, the information about a shift of the stretched latent costs
        common to those intervals, and then about the spread's vector."""
        model = self.likelihood.model
        assigned = self._routines.gradient(self.table.values, self.table.law, self.rows.log_share)[
            3
        ]
        costs, by_law = len(model.costs), model.dispersion.parts_jacobian(self.state)
        for span in spans:
            total = np.zeros((costs + len(model.dispersion.components) + len(by_law),) * 2)
            pooled = self.pooled(span, assigned)
            of_pairs = partial(self._from_pairs, span, pooled, by_law)
            for product in self._by_groups(pooled.pair_starts, of_pairs):
                total[product.row, product.col] += product.data
            for _ in range(2):
                total = np.hstack(
                    [model.cost_field.to_columns(total[:, :costs]), total[:, costs:]]
                ).T
            yield (self.known_paths_weight or 1) * total

    def _from_pairs(
        self, span: range, pooled: PooledPaths, by_law: Floats, own: Ints
    ) -> sparse.coo_array:
        blocks = self._about_paths(pooled, own, by_law)
        jacobian = self._jacobian(span, pooled, own, len(by_law))
        diagonal = sparse.bsr_array((blocks, np.arange(len(own)), np.arange(len(own) + 1)))
        return (jacobian.T @ (diagonal.tocsr() @ jacobian)).tocoo()

    def pooled(self, span: range, assigned: Floats) -> PooledPaths:
        """Averaging each pair's cells into one is what makes a whole day affordable."""
        every, rows = self.likelihood.model.paths, self.rows
        own = slice(*self.cells.cell_rows[self.cells.interval_cells[[span.start, span.stop]]])
        used = np.bincount(self.cells.row_path[own]) > 0
        paths, path_of_row = np.flatnonzero(used), (np.cumsum(used) - 1)[self.cells.row_path[own]]
        pair_trips = sum_by(path_of_row, self.row_trips[own])

        def per_path(values: Floats) -> Floats:
            return sum_by(path_of_row, values[own] * self.row_trips[own]) / pair_trips

        pairs = every.pair(every.origin[paths], every.destination[paths])
        return PooledPaths(
            paths=paths,
            pair_starts=starts_of(np.unique(pairs, return_counts=True)[1]),
            mean=per_path(rows.mean),
            variance=per_path(rows.variance),
            share=np.maximum(per_path(np.exp(rows.log_share)), np.finfo(float).tiny),
            coefficients=np.column_stack([per_path(term) for term in rows.coefficients.T]),
            assigned=sum_by(path_of_row, assigned[own]),
        )

    def _about_paths(self, pooled: PooledPaths, own: Ints, by_law: Floats) -> Floats:
        """Each pair's information about its paths' means, variances and utilities, then the law."""
        law, variance, share = self.table.law, pooled.variance[own], pooled.share[own]
        nodes = Quadrature.over(
            law, pooled.mean[own], variance, np.log(share), pooled.assigned[own]
        )
        responsibility = nodes.responsibility
        if self.known_paths_weight:
            on_own_path = np.repeat(np.eye(own.shape[1]), len(law) * len(NODES), axis=0)[..., None]
            responsibility = (responsibility + np.finfo(float).tiny) * on_own_path
            responsibility /= responsibility.sum(axis=(2, 3), keepdims=True)
        by_mean = responsibility * nodes.residual / nodes.sd
        by_variance = responsibility * (nodes.residual**2 - 1) / (2 * nodes.sd**2)
        *by_path, of_parts = parts.collect(
            law, variance[:, None], by_mean, by_variance, responsibility
        )
        by_path[2] = by_path[2] - share[:, None]
        of_law = of_parts.reshape(*nodes.weights.shape, -1) @ by_law.T
        return nodes.second_moment(np.concatenate([*by_path, of_law], axis=-1))

    def _jacobian(
        self, span: range, pooled: PooledPaths, own: Ints, parameters: int
    ) -> sparse.csr_array:
        """How the entries of `_about_paths` change with the costs' sums and the spread's vector."""
        model, table, (pairs, paths) = self.likelihood.model, self.table, own.shape
        weights = self.interval_trips[span] / self.interval_trips[span].sum()
        used, width = (
            model.routing.matrix[pooled.paths[own.ravel()]].tocoo(),
            3 * paths + parameters,
        )
        at, cost = used.row // paths * width + used.row % paths, used.col
        slope = np.sqrt(weights @ table.slope[span] ** 2)[cost]
        of_variance = weights @ (table.slope[span] * table.variances.by_cost[span])
        tastes = pooled.coefficients[own.ravel()[used.row], : model.attribute_weights.shape[1]]
        first_parameter, (pair, parameter) = (
            len(model.costs) + len(model.dispersion.components),
            np.indices((pairs, parameters)).reshape(2, -1),
        )
        entries = [
            (at, cost, slope),
            (at + paths, cost, of_variance[cost]),
            (
                at + paths,
                len(model.costs) + model.component_of_cost[cost],
                (weights @ table.variances.by_log_sigma[span])[cost],
            ),
            (
                at + 2 * paths,
                cost,
                slope * np.einsum("ek,ek->e", tastes, model.attribute_weights[cost]),
            ),
            (pair * width + 3 * paths + parameter, first_parameter + parameter, np.ones(len(pair))),
        ]
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array(
            (value, (row, column)), shape=(pairs * width, first_parameter + parameters)
        )
