"""The numpy twin of every Rust kernel, written to be read rather than to be fast."""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from taproute.arrays import Floats, Ints, group_of_item, ranges, starts_of
from taproute.backends.protocol import CellLayout


def _log_sum_exp(values: Floats, starts: Ints) -> Floats:
    peak = np.maximum.reduceat(values, starts[:-1])
    shifted = np.exp(values - peak[group_of_item(starts)])
    return peak + np.log(np.add.reduceat(shifted, starts[:-1]))


class ReferenceCells:
    def __init__(self, layout: CellLayout) -> None:
        self.layout = layout
        self.shape = len(layout.interval_cells) - 1, len(layout.routing.elements)
        used = layout.routing.matrix[layout.row_path].tocoo()
        column = layout.cell_interval[layout.row_cell[used.row]] * self.shape[1] + used.col
        size = len(layout.row_path), np.prod(self.shape)
        self.incidence = sparse.csr_array((used.data, (used.row, column)), shape=size)
        # An entry is a term with one of its cell's rows.
        term_cell = group_of_item(layout.cell_terms)
        term_paths = np.diff(layout.cell_rows)[term_cell]
        self.term_entries = starts_of(term_paths)
        self.entry_term = group_of_item(self.term_entries)
        self.entry_row = ranges(layout.cell_rows[term_cell], term_paths)

    def path_sums(self, table: Floats) -> Floats:
        return self.incidence @ table.reshape(-1, table.shape[2])

    def path_pullback(self, values: Floats) -> Floats:
        return (self.incidence.T @ values).reshape(*self.shape, values.shape[1])

    def path_gram(self, weights: Floats) -> Floats:
        gram = (self.incidence.T @ sparse.diags_array(weights) @ self.incidence).tocsr()
        size = self.shape[1]
        return np.array(
            [gram[at : at + size, at : at + size].toarray() for at in range(0, gram.shape[0], size)]
        )

    def log_softmax(self, utility: Floats) -> Floats:
        return utility - _log_sum_exp(utility, self.layout.cell_rows)[self.layout.row_cell]

    def _posterior(
        self, mean: Floats, variance: Floats, log_share: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each term's log density, and each entry's responsibility and residual."""
        row, term = self.entry_row, self.entry_term
        residual = self.layout.seconds[term] - mean[row]
        joint = (log_share - 0.5 * np.log(2 * np.pi * variance))[row]
        joint -= 0.5 * residual**2 / variance[row]
        log_density = _log_sum_exp(joint, self.term_entries)
        return log_density, np.exp(joint - log_density[term]), residual

    def mixture(self, mean: Floats, variance: Floats, log_share: Floats) -> tuple[float, Floats]:
        log_density, responsibility, residual = self._posterior(mean, variance, log_share)
        trips = responsibility * self.layout.weights[self.entry_term]
        return float(self.layout.weights @ log_density), self._moments(trips, residual)

    def _moments(self, trips: Floats, residual: Floats) -> Floats:
        rows = len(self.layout.row_path)
        moments = [np.bincount(self.entry_row, trips * residual**k, rows) for k in range(3)]
        return np.stack(moments, axis=1).astype(float)

    def sample_paths(
        self, mean: Floats, variance: Floats, log_share: Floats, uniforms: Floats
    ) -> Floats:
        _, responsibility, residual = self._posterior(mean, variance, log_share)
        term = np.repeat(np.arange(len(self.layout.weights)), self.layout.weights)
        entry, last = self.term_entries[term], self.term_entries[term + 1] - 1
        cumulative = responsibility[entry]
        while (moves_on := (cumulative <= uniforms) & (entry < last)).any():
            entry = entry + moves_on
            cumulative = cumulative + moves_on * responsibility[entry]
        return self._moments(np.bincount(entry, minlength=len(residual)).astype(float), residual)


class ReferenceFilter:
    def __init__(self, blocks: Floats, coupling: Floats) -> None:
        self.diagonal = [np.linalg.cholesky(blocks[0])]
        self.below = []
        for block, link in zip(blocks[1:], coupling, strict=True):
            below = solve_triangular(self.diagonal[-1], np.diag(link), lower=True).T
            self.below.append(below)
            self.diagonal.append(np.linalg.cholesky(block - below @ below.T))

    def forward(self, values: Floats) -> Floats:
        result = np.empty(values.shape)
        for t, root in enumerate(self.diagonal):
            carried = self.below[t - 1] @ result[t - 1] if t > 0 else 0
            result[t] = solve_triangular(root, values[t] - carried, lower=True)
        return result

    def backward(self, values: Floats) -> Floats:
        result = np.empty(values.shape)
        for t, root in reversed(list(enumerate(self.diagonal))):
            carried = self.below[t].T @ result[t + 1] if t < len(self.below) else 0
            result[t] = solve_triangular(root.T, values[t] - carried, lower=False)
        return result


class ReferenceBackend:
    def cells(self, layout: CellLayout) -> ReferenceCells:
        return ReferenceCells(layout)

    def information_filter(self, blocks: Floats, coupling: Floats) -> ReferenceFilter:
        return ReferenceFilter(blocks, coupling)
