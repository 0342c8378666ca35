"""The likelihood of outside evidence, worked out on just the cells that it touches."""

from pathlib import Path

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, ranges
from taproute.errors import InputError
from taproute.model.costs.table import CostTable
from taproute.model.likelihood.protocol import Likelihood


class EvidenceDensity:
    def __init__(self, likelihood: Likelihood) -> None:
        model = likelihood.model
        cells = likelihood.cells
        sources = [
            kind.observations(model.facts, model.spec.time) for kind in model.spec.evidence.values()
        ]
        places = [place for source in sources for place in source.places]
        self.places = [Path(place).name for place in places]
        """Without folders, which mean nothing once the run has moved."""
        self.value = np.concatenate([source.value for source in sources])
        self.sd = np.concatenate([source.sd for source in sources])
        entries = (
            sparse.vstack([source.by_path for source in sources]).tocsc()[:, cells.row_path].tocoo()
        )
        cell, periods = (
            cells.row_cell[entries.col],
            np.vstack([source.by_interval for source in sources]),
        )
        trips = (
            entries.data * cells.cell_trips[cell] * periods[entries.row, cells.cell_interval[cell]]
        )
        matrix = sparse.csr_array((trips, (entries.row, entries.col)), shape=entries.shape)
        matrix.eliminate_zeros()
        totals = matrix.sum(axis=1)
        for position in np.flatnonzero(totals == 0):
            raise InputError(
                f"{places[position]}: no fitted trip could be part of this. Remove the row."
            )
        is_share = np.concatenate(
            [np.full(len(source.value), source.is_share) for source in sources]
        )

        touched = np.unique(cells.row_cell[matrix.indices])
        counts = np.diff(cells.cell_rows)[touched]
        own = ranges(cells.cell_rows[touched], counts)
        self.matrix = sparse.diags_array(1 / np.where(is_share, totals, 1)) @ matrix[:, own]
        """[observation, row]: times the shares, it gives what the model expects."""
        self._local = likelihood.subset(touched)

    def expected(self, table: CostTable, coefficients: Floats) -> Floats:
        return self.matrix @ np.exp(self._local.log_shares(table, coefficients)[0])

    def log_density(self, table: CostTable, coefficients: Floats) -> tuple[float, Floats, Floats]:
        """Up to a constant, with its gradient in each argument."""
        log_share, pull_back = self._local.log_shares(table, coefficients)
        share = np.exp(log_share)
        score = (self.value - self.matrix @ share) / self.sd
        return -0.5 * float(score @ score), *pull_back(share * (self.matrix.T @ (score / self.sd)))
