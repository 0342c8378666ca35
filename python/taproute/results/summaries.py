"""Draws summarised as tables."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from taproute.arrays import Floats
from taproute.network.paths_table import path_labels
from taproute.results.diagnostics import Mixing
from taproute.results.draws import Draws
from taproute.results.labels import Dimension, label_table

TABLE_OF = {
    "link_flow": "link_flows",
    "transfer_flow": "transfer_flows",
    "cost": "costs",
    "coefficient": "coefficients",
    "sigma": "sigma",
    "parameter": "parameters",
}
_CHUNK = 1024


def summarise(draws: NDArray[Any]) -> dict[str, Floats]:
    flat = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    summary = np.empty((4, flat.shape[1]))
    for first in range(0, flat.shape[1], _CHUNK):
        part = np.sort(flat[:, first : first + _CHUNK].T.astype(float, order="C"))
        lower, upper = np.quantile(part, [0.025, 0.975], axis=1)
        summary[:, first : first + _CHUNK] = (
            part.mean(axis=1),
            part.std(axis=1, ddof=1),
            lower,
            upper,
        )
    return dict(zip(("mean", "sd", "lower", "upper"), summary, strict=True))


def quantity_table(draws: Draws, name: str, axes: list[Dimension], mixing: Mixing) -> pl.DataFrame:
    columns = summarise(draws.kept[name])
    if prior := draws.prior_flow.get(name):
        columns |= {"prior_mean": prior.mean.ravel(), "prior_sd": prior.sd.ravel()}
    columns |= {"r_hat": mixing.r_hat.ravel(), "ess": mixing.ess_bulk.ravel().round()}
    table = label_table(axes).with_columns(**columns).fill_nan(None)
    return table.with_columns(pl.col("ess").cast(pl.Int64))


def busiest_links(draws: Draws, links: Dimension, count: int = 20) -> list[dict[str, Any]]:
    """Whole-day flows, summed within each draw so that their intervals are right."""
    table = links.labels.with_columns(**summarise(draws.kept["link_flow"].sum(axis=-1)))
    return table.sort("mean", descending=True, maintain_order=True).head(count).to_dicts()


def evidence_fit(draws: Draws) -> list[dict[str, Any]]:
    """Each outside observation beside what the fitted model expects."""
    if not (observed := draws.likelihood.observed):
        return []
    columns = {
        "observed": observed.value,
        "sd": observed.sd,
        "expected": draws.expected_evidence.mean,
    }
    return pl.DataFrame({"source": observed.places, **columns}).to_dicts()


def path_shares(draws: Draws) -> pl.DataFrame:
    """A row for each path of each pair and interval that has trips."""
    layout, model = draws.likelihood.layout, draws.likelihood.model
    return (
        path_labels(model.paths)[layout.row_path]
        .with_columns(
            interval=pl.Series(model.spec.time.labels).gather(
                layout.cell_interval[layout.row_cell]
            ),
            trips=layout.cell_trips[layout.row_cell].astype(np.int64),
            flow_mean=draws.path_flow.mean,
            flow_sd=draws.path_flow.sd,
            share_mean=draws.path_share.mean,
            share_sd=draws.path_share.sd,
        )
        .sort("origin", "destination", "interval", maintain_order=True)
    )
