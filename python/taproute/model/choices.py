"""Path shares in a set of cells, and gradients back from them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taproute.arrays import Floats, Ints, State, sum_by
from taproute.backends.protocol import Backend, CellLayout
from taproute.model.model import FIRST_ATTRIBUTE, MEAN, VARIANCE, Model
from taproute.plugins import ChoiceSets


@dataclass(frozen=True)
class Rows:
    """For each path of each cell."""

    mean: Floats
    variance: Floats
    attributes: Floats
    """[row, term]"""
    coefficients: Floats
    """[row, term]"""
    log_share: Floats
    share_pullback: Callable[[Floats], Floats]


class Choices:
    def __init__(self, model: Model, layout: CellLayout, backend: Backend) -> None:
        self.model, self.layout, self.backend = model, layout, backend
        self.kernels = backend.cells(layout)
        self._sets = ChoiceSets(layout.cell_rows, layout.row_cell, self.kernels.log_softmax)
        self._fixed_attributes = layout.fixed_attributes[layout.row_path]

    @cached_property
    def row_origin(self) -> Ints:
        """Each row's position among the flattened [interval, station]."""
        layout = self.layout
        return (layout.cell_interval * layout.stations + layout.cell_origin)[layout.row_cell]

    def rows_at(self, state: State) -> Rows:
        return self.rows(
            self.kernels.path_sums(self.model.table(state).values), self.model.tastes(state)
        )

    def rows(self, sums: Floats, coefficients: Floats) -> Rows:
        """From a table's path sums."""
        attributes = np.hstack([sums[:, FIRST_ATTRIBUTE:], self._fixed_attributes])
        own = coefficients.reshape(-1, coefficients.shape[-1]).take(self.row_origin, axis=0)
        utility = np.einsum("rk,rk->r", attributes, own)
        log_share, pullback = self.model.spec.choice.log_shares(utility, self._sets)
        return Rows(sums[:, MEAN], sums[:, VARIANCE], attributes, own, log_share, pullback)

    def to_table(
        self, rows: Rows, by_mean: Floats, by_variance: Floats, by_log_share: Floats
    ) -> Floats:
        varying = rows.coefficients[:, : self.model.attribute_weights.shape[1]]
        by_attributes = rows.share_pullback(by_log_share)[:, None] * varying
        return self.kernels.path_pullback(np.column_stack([by_mean, by_variance, by_attributes]))

    def to_coefficients(self, rows: Rows, by_log_share: Floats) -> Floats:
        shape, by_term = (
            self.model.coefficients.shape,
            rows.attributes.T * rows.share_pullback(by_log_share),
        )
        sums = [sum_by(self.row_origin, term, shape[0] * shape[1]) for term in by_term]
        return np.stack(sums, axis=-1).reshape(shape)
