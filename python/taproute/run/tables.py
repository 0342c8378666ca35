"""Draws summarised as tables."""

from typing import Any

import numpy as np
import polars as pl

from taproute.model.choice.cells import Cells
from taproute.model.model import Model
from taproute.network.paths.table import path_labels
from taproute.run.chain_draws import Draws
from taproute.run.labels import Dimension, label_table
from taproute.run.recorder import FLOWS
from taproute.run.statistics import SUMMARY_COLUMNS, summarise

TABLE_OF = {
    "link_flow": "link_flows",
    "transfer_flow": "transfer_flows",
    "cost": "costs",
    "coefficient": "coefficients",
    "sigma": "sigma",
    "parameter": "parameters",
}


def quantity_table(draws: Draws, name: str, axes: list[Dimension]) -> pl.DataFrame:
    found = draws.statistics(name)
    columns = {key: getattr(found, key) for key in SUMMARY_COLUMNS}
    if name in FLOWS:
        columns["prior_mean"], columns["prior_sd"] = map(np.ravel, draws.moments(f"prior_{name}"))
    columns |= {"r_hat": found.r_hat, "ess": found.ess_bulk.round()}
    table = label_table(axes).with_columns(**columns).fill_nan(None)
    return table.with_columns(pl.col("ess").cast(pl.Int64))


def busiest_links(draws: Draws, links: Dimension, count: int = 20) -> list[dict[str, Any]]:
    """Whole-day flows, summed within each draw so that their intervals are right."""
    totals = np.concatenate([part.sum(axis=-1) for _, part in draws.by_draws("link_flow")], axis=1)
    table = links.labels.with_columns(**summarise(totals))
    return table.sort("mean", descending=True, maintain_order=True).head(count).to_dicts()


def evidence_fit(draws: Draws) -> list[dict[str, Any]]:
    """Each outside observation beside what the fitted model expects."""
    if not (observed := draws.posterior.evidence):
        return []
    columns = {
        "observed": observed.value,
        "sd": observed.sd,
        "expected": draws.moments("evidence")[0],
    }
    return pl.DataFrame({"source": observed.places, **columns}).to_dicts()


def cell_labels(model: Model, cells: Cells) -> dict[str, pl.Series]:
    """Each row's `interval`, and its `group` if there are any."""
    labels = {
        "interval": pl.Series(model.spec.time.labels).gather(cells.cell_interval[cells.row_cell])
    }
    if groups := model.factorisation.groups:
        group = cells.cell_origin // len(model.paths.network.stations)
        labels["group"] = pl.Series(groups).gather(group[cells.row_cell])
    return labels


def path_shares(draws: Draws) -> pl.DataFrame:
    """A row for each path of each pair and interval that has trips."""
    cells, model = draws.posterior.likelihood.cells, draws.posterior.model
    (flow, flow_sd), (share, share_sd) = draws.moments("path_flow"), draws.moments("path_share")
    return (
        path_labels(model.paths)[cells.row_path]
        .with_columns(
            **cell_labels(model, cells),
            trips=cells.cell_trips[cells.row_cell].astype(np.int64),
            flow_mean=flow,
            flow_sd=flow_sd,
            share_mean=share,
            share_sd=share_sd,
        )
        .sort("origin", "destination", "interval", maintain_order=True)
    )
