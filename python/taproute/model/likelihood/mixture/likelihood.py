"""Path shares in a set of cells, and gradients back from them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from taproute.arrays import Floats, State
from taproute.backends import select_backend
from taproute.backends.protocol import FIRST_ATTRIBUTE, MEAN, VARIANCE, Backend, CellLayout
from taproute.model.differences import log_shares_of
from taproute.model.model import CostTable, Model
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


class Choices:
    def __init__(self, model: Model, layout: CellLayout, backend: Backend) -> None:
        self.model, self.layout, self.backend = model, layout, backend
        self.kernels = backend.cells(layout)
        self.sets = ChoiceSets(
            layout.cell_rows,
            layout.row_cell,
            self.kernels.log_softmax,
            layout.row_path,
            model.facts,
        )

    def log_shares(
        self, table: CostTable, coefficients: Floats
    ) -> tuple[Floats, Callable[[Floats], tuple[Floats, Floats]]]:
        """Each row's, and a pullback from gradients in them to those in the table's values and
        in the coefficients."""
        utility = self.kernels.utilities(table.values, coefficients)
        log_share, to_utility = log_shares_of(table.choice, utility, self.sets)
        return log_share, lambda by_log_share: self.kernels.utility_pullback(
            table.values, coefficients, to_utility(by_log_share)
        )

    def rows_at(self, state: State) -> Rows:
        return self.rows(self.model.table(state), self.model.tastes(state))

    def rows(self, table: CostTable, coefficients: Floats) -> Rows:
        layout, sums = self.layout, self.kernels.path_sums(table.values)
        return Rows(
            mean=sums[:, MEAN],
            variance=sums[:, VARIANCE],
            attributes=np.hstack(
                [sums[:, FIRST_ATTRIBUTE:], layout.fixed_attributes[layout.row_path]]
            ),
            coefficients=coefficients.reshape(-1, coefficients.shape[-1]).take(
                layout.row_origin, axis=0
            ),
            log_share=self.log_shares(table, coefficients)[0],
        )


def choices_for(model: Model, layout: CellLayout) -> Choices:
    """For questions put to a finished run, in double precision."""
    return Choices(model, layout, select_backend(model.spec.sampler.backend))
