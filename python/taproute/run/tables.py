"""The tables of a run that summarise its draws."""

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

TABLE_NAMES = {
    "link_flow": "link_flows",
    "transfer_flow": "transfer_flows",
    "cost": "costs",
    "coefficient": "coefficients",
    "sigma": "sigma",
    "parameter": "parameters",
    "railway": "railway",
    "liking": "likings",
}
"""The name of the table that summarises each quantity. Not every model has the last two."""


def quantity_table(draws: Draws, name: str, axes: list[Dimension]) -> pl.DataFrame:
    """A row for each entry of a quantity, with its labels, its summary, R-hat and bulk ESS."""
    statistics = draws.statistics(name)
    columns = {key: getattr(statistics, key) for key in SUMMARY_COLUMNS}
    if name in FLOWS:
        prior_mean, prior_sd = draws.moments(f"prior_{name}")
        columns["prior_mean"] = prior_mean.ravel()
        columns["prior_sd"] = prior_sd.ravel()
    columns["r_hat"] = statistics.r_hat
    columns["ess"] = statistics.ess_bulk.round()
    table = label_table(axes).with_columns(**columns).fill_nan(None)
    return table.with_columns(pl.col("ess").cast(pl.Int64))


def busiest_links(draws: Draws, links: Dimension, count: int = 20) -> list[dict[str, Any]]:
    """The largest whole-day flows, summed within each draw so that their intervals are right."""
    chunks = [flows.sum(axis=-1) for _, flows in draws.draw_chunks("link_flow")]
    totals = np.concatenate(chunks, axis=1)
    table = links.labels.with_columns(**summarise(totals))
    return table.sort("mean", descending=True, maintain_order=True).head(count).to_dicts()


def evidence_fit(draws: Draws) -> list[dict[str, Any]]:
    """Each outside observation beside what the fitted model expects."""
    evidence = draws.posterior.evidence
    if not evidence:
        return []
    expected, _ = draws.moments("evidence")
    columns = {
        "source": evidence.places,
        "observed": evidence.value,
        "sd": evidence.sd,
        "expected": expected,
    }
    return pl.DataFrame(columns).to_dicts()


def cell_labels(model: Model, cells: Cells) -> dict[str, pl.Series]:
    """Labels each row with its `interval`, and with its passenger `group` if there are any."""
    row_interval = cells.cell_interval[cells.row_cell]
    labels = {"interval": pl.Series(model.spec.time.labels).gather(row_interval)}
    groups = model.factorisation.groups
    if groups:
        cell_group = cells.cell_origin // len(model.paths.network.stations)
        labels["group"] = pl.Series(groups).gather(cell_group[cells.row_cell])
    return labels


def path_shares(draws: Draws) -> pl.DataFrame:
    """A row for each path of each pair and interval that has trips."""
    model = draws.posterior.model
    cells = draws.posterior.likelihood.cells
    flow_mean, flow_sd = draws.moments("path_flow")
    share_mean, share_sd = draws.moments("path_share")
    return (
        path_labels(model.paths)[cells.row_path]
        .with_columns(
            **cell_labels(model, cells),
            trips=cells.cell_trips[cells.row_cell].astype(np.int64),
            flow_mean=flow_mean,
            flow_sd=flow_sd,
            share_mean=share_mean,
            share_sd=share_sd,
        )
        .sort("origin", "destination", "interval", maintain_order=True)
    )
