"""The numpy twins of the mixture's Rust routines, written to be read rather than to be fast."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse

from taproute.arrays import Bools, Floats, Ints, group_of_item, ranges, starts_of, sum_by
from taproute.model.costs.table import FIRST_ATTRIBUTE, MEAN, VARIANCE
from taproute.model.likelihood.mixture.layout import CellLayout
from taproute.model.travel_time import law_parts as parts


def _log_sum_exp(values: Floats, starts: Ints) -> Floats:
    peak = np.maximum.reduceat(values, starts[:-1])
    shifted = np.exp(values - peak[group_of_item(starts)])
    return peak + np.log(np.add.reduceat(shifted, starts[:-1]))


class ReferenceCells:
    def __init__(self, layout: CellLayout) -> None:
        self.layout = layout
        self.shape = len(layout.cells.interval_cells) - 1, len(layout.routing.elements)
        used = layout.routing.matrix[layout.cells.row_path].tocoo()
        column = (
            layout.cells.cell_interval[layout.cells.row_cell[used.row]] * self.shape[1] + used.col
        )
        size = len(layout.cells.row_path), np.prod(self.shape)
        self.incidence = sparse.csr_array((used.data, (used.row, column)), shape=size)
        # An entry is a term with one of its cell's rows.
        term_cell = group_of_item(layout.times.cell_times)
        self.term_interval = layout.cells.cell_interval[term_cell]
        term_paths = np.diff(layout.cells.cell_rows)[term_cell]
        self.term_entries = starts_of(term_paths)
        self.entry_term = group_of_item(self.term_entries)
        self.entry_row = ranges(layout.cells.cell_rows[term_cell], term_paths)
        self.has_choice = np.diff(layout.cells.cell_rows)[layout.cells.row_cell] > 1
        self._by_part = cache(self._with_a_row_for_each_part)

    def _with_a_row_for_each_part(self, count: int) -> "ReferenceCells":
        """The Gaussian mixture then serves any law."""
        rows, paths = self.layout.cells.cell_rows * count, self.layout.cells.row_path.repeat(count)
        return (
            ReferenceCells(
                replace(
                    self.layout, cells=replace(self.layout.cells, cell_rows=rows, row_path=paths)
                )
            )
            if count > 1
            else self
        )

    def path_sums(self, table: Floats) -> Floats:
        return self.incidence @ table.reshape(self.incidence.shape[1], table.shape[2])

    def path_pullback(self, values: Floats) -> Floats:
        return (self.incidence.T @ values).reshape(*self.shape, values.shape[1])

    def path_gram(self, weights: Floats) -> Floats:
        gram = (self.incidence.T @ sparse.diags_array(weights) @ self.incidence).tocsr()
        size = self.shape[1]
        return np.array(
            [gram[at : at + size, at : at + size].toarray() for at in range(0, gram.shape[0], size)]
        )

    def log_softmax(self, utility: Floats) -> Floats:
        return (
            utility - _log_sum_exp(utility, self.layout.cells.cell_rows)[self.layout.cells.row_cell]
        )

    def _attributes_and_tastes(self, table: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
        fixed = self.layout.fixed_attributes[self.layout.cells.row_path]
        attributes = np.hstack([self.path_sums(table[..., FIRST_ATTRIBUTE:]), fixed])
        return attributes, coefficients.reshape(-1, coefficients.shape[2])[
            self.layout.cells.row_origin
        ]

    def utilities(self, table: Floats, coefficients: Floats) -> Floats:
        return (
            np.einsum("rk,rk->r", *self._attributes_and_tastes(table, coefficients))
            * self.has_choice
        )

    def utility_pullback(
        self, table: Floats, coefficients: Floats, grad_utility: Floats
    ) -> tuple[Floats, Floats]:
        attributes, tastes = self._attributes_and_tastes(table, coefficients)
        pull, by_table = grad_utility * self.has_choice, np.zeros(table.shape)
        varying = tastes[:, : table.shape[2] - FIRST_ATTRIBUTE]
        by_table[..., FIRST_ATTRIBUTE:] = self.path_pullback(pull[:, None] * varying)
        origins = self.layout.cells.row_origin, coefficients[..., 0].size
        by_term = [sum_by(origins[0], pull * term, origins[1]) for term in attributes.T]
        return by_table, np.stack(by_term, axis=-1).reshape(coefficients.shape)

    def gradient(
        self, table: Floats, law: Floats, log_share: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        sums = self.path_sums(table[..., :FIRST_ATTRIBUTE])
        mean, variance, weight = parts.expand(law, sums[:, MEAN], sums[:, VARIANCE], log_share)
        value, moments = self._by_part(len(law)).mixture(
            mean.ravel(), variance.ravel(), weight.ravel()
        )
        count, residuals, squares = moments.T.reshape(3, *mean.shape)
        by_variance = (squares / variance - count) / (2 * variance)
        *by_sums, by_log_share, by_law = parts.collect(
            law, sums[:, VARIANCE], residuals / variance, by_variance, count
        )
        by_table = np.zeros(table.shape)
        by_table[..., :FIRST_ATTRIBUTE] = self.path_pullback(np.column_stack(by_sums))
        return value, by_table, by_law, by_log_share

    def given_costs(self, table: Floats, law: Floats) -> "ReferencePathDensities":
        sums = self.path_sums(table[..., :FIRST_ATTRIBUTE])
        own = parts.expand(law, sums[:, MEAN], sums[:, VARIANCE], np.zeros(len(sums)))
        return ReferencePathDensities(self._by_part(len(law)), self.has_choice, *own)

    def draw_paths(self, table: Floats, law: Floats, log_share: Floats, seed: int) -> Floats:
        sums, alike = self.path_sums(table[..., :FIRST_ATTRIBUTE]), np.ones_like(log_share)
        own = parts.expand(law, sums[:, MEAN], sums[:, VARIANCE], log_share)
        mean, variance, weight = (values.ravel() for values in own)
        uniforms = np.random.default_rng(seed).random((2, self.layout.times.counts.sum()))
        seen = self._by_part(len(law)).sample_paths(mean, variance, weight, uniforms[0])
        # When all paths look alike, travel times say nothing and the shares decide.
        unseen = self.sample_paths(alike, alike, log_share, uniforms[1])
        return np.array([seen[:, 0].reshape(-1, len(law)).sum(axis=1), unseen[:, 0]])

    def _posterior(
        self, mean: Floats, variance: Floats, log_share: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each term's log density, and each entry's responsibility and residual."""
        row, term = self.entry_row, self.entry_term
        residual = self.layout.times.seconds[term] - mean[row]
        joint = (log_share - 0.5 * np.log(2 * np.pi * variance))[row]
        joint -= 0.5 * residual**2 / variance[row]
        log_density = _log_sum_exp(joint, self.term_entries)
        return log_density, np.exp(joint - log_density[term]), residual

    def mixture(self, mean: Floats, variance: Floats, log_share: Floats) -> tuple[Floats, Floats]:
        """Each interval's log-likelihood, and [row, 3]: the responsibility-weighted count, sum of
        residuals and sum of squared residuals."""
        log_density, responsibility, residual = self._posterior(mean, variance, log_share)
        trips = responsibility * self.layout.times.counts[self.entry_term]
        value = sum_by(self.term_interval, self.layout.times.counts * log_density, self.shape[0])
        return value, self._moments(trips, residual)

    def _moments(self, trips: Floats, residual: Floats) -> Floats:
        rows = len(self.layout.cells.row_path)
        moments = [np.bincount(self.entry_row, trips * residual**k, rows) for k in range(3)]
        return np.stack(moments, axis=1).astype(float)

    def sample_paths(
        self, mean: Floats, variance: Floats, log_share: Floats, uniforms: Floats
    ) -> Floats:
        _, responsibility, residual = self._posterior(mean, variance, log_share)
        term = np.repeat(np.arange(len(self.layout.times.counts)), self.layout.times.counts)
        entry, last = self.term_entries[term], self.term_entries[term + 1] - 1
        cumulative = responsibility[entry]
        while (moves_on := (cumulative <= uniforms) & (entry < last)).any():
            entry = entry + moves_on
            cumulative = cumulative + moves_on * responsibility[entry]
        return self._moments(np.bincount(entry, minlength=len(residual)).astype(float), residual)


@dataclass(frozen=True)
class ReferencePathDensities:
    by_part: ReferenceCells
    has_choice: Bools
    mean: Floats
    """[row, part], as are the next two."""
    variance: Floats
    log_weight: Floats

    def of_shares(self, log_share: Floats) -> tuple[float, Floats]:
        weight = self.log_weight + (log_share * self.has_choice)[:, None]
        value, moments = self.by_part.mixture(
            self.mean.ravel(), self.variance.ravel(), weight.ravel()
        )
        return float(value.sum()), moments[:, 0].reshape(weight.shape).sum(axis=1) * self.has_choice
