"""The numpy twins of the mixture's Rust routines, written to be read rather than to be fast.

`CellRoutines` says what each routine returns. The model is the paper's with Z summed out (Chen,
Schmidt, Ma and Sun, arXiv 2507.22403). Row k of a cell has the share p_k, and a mean m_k and a
variance v_k that are sums of the cost table along its path. A distinct time y in the cell, taken by
c(y) trips, has the density and the responsibilities

    f(y) = sum_k p_k N(y | m_k, v_k),    r_k(y) = p_k N(y | m_k, v_k) / f(y)

and log L = sum_y c(y) log f(y). Three *moments* of each row,

    S_n = sum_y c(y) r_k(y) (y - m_k)^n    for n = 0, 1, 2,

give every derivative of log L:

    in log p_k:  S_0
    in m_k:      S_1 / v_k
    in v_k:      (S_2 / v_k - S_0) / (2 v_k)

A law with several parts needs nothing new. Each row is split into a row for each part, by
`law_parts.expand`, and `law_parts.collect` carries the derivatives back.

An *entry* is a distinct time together with one of its cell's rows.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse

from taproute.arrays import Bools, Floats, Ints, group_of_item, ranges, starts_of, sum_by
from taproute.model.costs.table import FIRST_ATTRIBUTE, MEAN, VARIANCE
from taproute.model.likelihood.mixture.layout import CellLayout
from taproute.model.travel_time import law_parts


def _log_sum_exp(values: Floats, starts: Ints) -> Floats:
    """log(sum(exp(values))) within each group of a ragged array."""
    peak = np.maximum.reduceat(values, starts[:-1])
    shifted = np.exp(values - peak[group_of_item(starts)])
    return peak + np.log(np.add.reduceat(shifted, starts[:-1]))


class ReferenceCells:
    """The `CellRoutines` of the numpy backend."""

    def __init__(self, layout: CellLayout) -> None:
        cells = layout.cells
        self.layout = layout
        self._intervals = len(cells.interval_cells) - 1
        self._costs = len(layout.routing.elements)
        self._incidence = self._build_incidence()

        path_counts = np.diff(cells.cell_rows)
        self._has_choice = path_counts[cells.row_cell] > 1

        time_cell = group_of_item(layout.times.cell_times)
        self._time_interval = cells.cell_interval[time_cell]
        self._time_entries = starts_of(path_counts[time_cell])
        self._entry_time = group_of_item(self._time_entries)
        self._entry_row = ranges(cells.cell_rows[time_cell], path_counts[time_cell])

        self._split_into_parts = cache(self._with_a_row_for_each_part)

    def _build_incidence(self) -> sparse.csr_array:
        """[row, interval x cost]: how often the row's path uses each cost of its interval."""
        cells = self.layout.cells
        uses = self.layout.routing.matrix[cells.row_path].tocoo()
        interval = cells.cell_interval[cells.row_cell[uses.row]]
        column = interval * self._costs + uses.col
        shape = (len(cells.row_path), self._intervals * self._costs)
        return sparse.csr_array((uses.data, (uses.row, column)), shape=shape)

    def _with_a_row_for_each_part(self, parts: int) -> "ReferenceCells":
        """The same cells with each row repeated, so that a Gaussian mixture serves any law."""
        if parts <= 1:
            return self
        cells = self.layout.cells
        split_cells = replace(
            cells, cell_rows=cells.cell_rows * parts, row_path=cells.row_path.repeat(parts)
        )
        return ReferenceCells(replace(self.layout, cells=split_cells))

    # Sums along paths.

    def path_sums(self, table: Floats) -> Floats:
        return self._incidence @ table.reshape(self._incidence.shape[1], table.shape[2])

    def path_pullback(self, values: Floats) -> Floats:
        return (self._incidence.T @ values).reshape(self._intervals, self._costs, values.shape[1])

    def path_gram(self, weights: Floats) -> Floats:
        gram = (self._incidence.T @ sparse.diags_array(weights) @ self._incidence).tocsr()
        interval_grams = []
        for first in range(0, gram.shape[0], self._costs):
            in_interval = slice(first, first + self._costs)
            interval_grams.append(gram[in_interval, in_interval].toarray())
        return np.array(interval_grams)

    def _means_and_variances(self, table: Floats) -> tuple[Floats, Floats]:
        sums = self.path_sums(table[..., :FIRST_ATTRIBUTE])
        return sums[:, MEAN], sums[:, VARIANCE]

    # Choice.

    def log_softmax(self, utility: Floats) -> Floats:
        cells = self.layout.cells
        return utility - _log_sum_exp(utility, cells.cell_rows)[cells.row_cell]

    def utilities(self, table: Floats, coefficients: Floats) -> Floats:
        attributes = self._row_attributes(table)
        row_coefficients = self._row_coefficients(coefficients)
        return np.einsum("rk,rk->r", attributes, row_coefficients) * self._has_choice

    def utility_pullback(
        self, table: Floats, coefficients: Floats, grad_utility: Floats
    ) -> tuple[Floats, Floats]:
        grad_utility = grad_utility * self._has_choice

        cost_terms = table.shape[2] - FIRST_ATTRIBUTE
        row_coefficients = self._row_coefficients(coefficients)
        grad_attributes = grad_utility[:, None] * row_coefficients[:, :cost_terms]
        grad_table = np.zeros(table.shape)
        grad_table[..., FIRST_ATTRIBUTE:] = self.path_pullback(grad_attributes)

        intervals, origins, _ = coefficients.shape
        grad_terms = [
            sum_by(self.layout.cells.row_origin, grad_utility * attribute, intervals * origins)
            for attribute in self._row_attributes(table).T
        ]
        return grad_table, np.stack(grad_terms, axis=-1).reshape(coefficients.shape)

    def _row_attributes(self, table: Floats) -> Floats:
        """[row, term]"""
        fixed = self.layout.fixed_attributes[self.layout.cells.row_path]
        return np.hstack([self.path_sums(table[..., FIRST_ATTRIBUTE:]), fixed])

    def _row_coefficients(self, coefficients: Floats) -> Floats:
        """[row, term]"""
        return coefficients.reshape(-1, coefficients.shape[2])[self.layout.cells.row_origin]

    # Travel times under any law.

    def gradient(
        self, table: Floats, law: Floats, log_share: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        path_mean, path_variance = self._means_and_variances(table)
        mean, variance, log_weight = law_parts.expand(law, path_mean, path_variance, log_share)
        log_likelihood, moments = self._split_into_parts(len(law)).mixture(
            mean.ravel(), variance.ravel(), log_weight.ravel()
        )

        trips, residual_sum, square_sum = moments.T.reshape(3, *mean.shape)
        grad_mean, grad_variance, grad_log_share, grad_law = law_parts.collect(
            law,
            path_variance,
            grad_part_mean=residual_sum / variance,
            grad_part_variance=(square_sum / variance - trips) / (2 * variance),
            grad_part_log_share=trips,
        )
        grad_table = np.zeros(table.shape)
        grad_sums = np.column_stack([grad_mean, grad_variance])
        grad_table[..., :FIRST_ATTRIBUTE] = self.path_pullback(grad_sums)
        return log_likelihood, grad_table, grad_law, grad_log_share

    def given_costs(self, table: Floats, law: Floats) -> "ReferencePathDensities":
        path_mean, path_variance = self._means_and_variances(table)
        log_share = np.zeros(len(path_mean))
        mean, variance, log_weight = law_parts.expand(law, path_mean, path_variance, log_share)
        part_cells = self._split_into_parts(len(law))
        return ReferencePathDensities(part_cells, self._has_choice, mean, variance, log_weight)

    def draw_paths(self, table: Floats, law: Floats, log_share: Floats, seed: int) -> Floats:
        path_mean, path_variance = self._means_and_variances(table)
        mean, variance, log_weight = law_parts.expand(law, path_mean, path_variance, log_share)
        uniforms = np.random.default_rng(seed).random((2, self.layout.times.counts.sum()))

        part_moments = self._split_into_parts(len(law)).sample_paths(
            mean.ravel(), variance.ravel(), log_weight.ravel(), uniforms[0]
        )
        given_times = part_moments[:, 0].reshape(-1, len(law)).sum(axis=1)

        # When all paths look alike, travel times say nothing and the shares decide.
        alike = np.ones_like(log_share)
        from_shares = self.sample_paths(alike, alike, log_share, uniforms[1])[:, 0]
        return np.array([given_times, from_shares])

    # Travel times with one Gaussian for each row.

    def mixture(self, mean: Floats, variance: Floats, log_share: Floats) -> tuple[Floats, Floats]:
        """Each interval's log-likelihood, and the [row, 3] moments."""
        counts = self.layout.times.counts
        log_density, responsibility, residual = self._bayes_rule(mean, variance, log_share)
        entry_trips = responsibility * counts[self._entry_time]
        log_likelihood = sum_by(self._time_interval, counts * log_density, self._intervals)
        return log_likelihood, self._moments(entry_trips, residual)

    def sample_paths(
        self, mean: Floats, variance: Floats, log_share: Floats, uniforms: Floats
    ) -> Floats:
        counts = self.layout.times.counts
        _, responsibility, residual = self._bayes_rule(mean, variance, log_share)
        trip_time = np.repeat(np.arange(len(counts)), counts)

        # Each trip moves along its time's entries until their running total passes its uniform.
        entry = self._time_entries[trip_time]
        last_entry = self._time_entries[trip_time + 1] - 1
        running_total = responsibility[entry]
        while True:
            moves_on = (running_total <= uniforms) & (entry < last_entry)
            if not moves_on.any():
                break
            entry = entry + moves_on
            running_total = running_total + moves_on * responsibility[entry]

        entry_trips = np.bincount(entry, minlength=len(residual)).astype(float)
        return self._moments(entry_trips, residual)

    def _bayes_rule(
        self, mean: Floats, variance: Floats, log_share: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each distinct time's log f, and each entry's responsibility and residual y - m."""
        row = self._entry_row
        residual = self.layout.times.seconds[self._entry_time] - mean[row]
        log_joint = (log_share - 0.5 * np.log(2 * np.pi * variance))[row]
        log_joint -= 0.5 * residual**2 / variance[row]
        log_density = _log_sum_exp(log_joint, self._time_entries)
        responsibility = np.exp(log_joint - log_density[self._entry_time])
        return log_density, responsibility, residual

    def _moments(self, entry_trips: Floats, residual: Floats) -> Floats:
        """[row, 3]: each row's trips, their sum of residuals and their sum of squared residuals."""
        rows = len(self.layout.cells.row_path)
        moments = [
            np.bincount(self._entry_row, entry_trips * residual**power, rows) for power in range(3)
        ]
        return np.stack(moments, axis=1).astype(float)


@dataclass(frozen=True)
class ReferencePathDensities:
    """The `PathDensities` of the numpy backend."""

    part_cells: ReferenceCells
    """The cells with a row for each part of each path."""
    has_choice: Bools
    """Whether each row's cell has another row."""
    mean: Floats
    """[row, part]"""
    variance: Floats
    """[row, part]"""
    log_weight: Floats
    """[row, part]: the law's log weights, before any share is added."""

    def at_log_shares(self, log_share: Floats) -> tuple[float, Floats]:
        log_weight = self.log_weight + (log_share * self.has_choice)[:, None]
        log_likelihood, moments = self.part_cells.mixture(
            self.mean.ravel(), self.variance.ravel(), log_weight.ravel()
        )
        expected_trips = moments[:, 0].reshape(log_weight.shape).sum(axis=1)
        return float(log_likelihood.sum()), expected_trips * self.has_choice
