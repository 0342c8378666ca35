"""The draws and the tables of a run folder."""

from pathlib import Path
from typing import Any

from taproute.network.paths_table import paths_table
from taproute.results.cautions import cautions
from taproute.results.convergence import assess
from taproute.results.diagnostics import mixing
from taproute.results.draws import Draws
from taproute.results.identifiability import pairs_table, summarise_identifiability, with_settled_by
from taproute.results.labels import dimensions
from taproute.results.posterior import write_posterior
from taproute.results.run import POSTERIOR
from taproute.results.summaries import (
    TABLE_OF,
    busiest_links,
    evidence_fit,
    path_shares,
    quantity_table,
)
from taproute.sampling.block import Block
from taproute.tables import write_csv

_DECIMALS = 5


def write_results(draws: Draws, blocks: list[Block], folder: Path, threads: int) -> dict[str, Any]:
    """Returns what the run's summary says of them."""
    model, axes = draws.likelihood.model, dimensions(draws.likelihood.model)
    write_posterior(draws, axes, folder / POSTERIOR)
    mixings = {name: mixing(draws.kept[name], threads) for name in TABLE_OF}
    tables = {
        table: quantity_table(draws, name, axes[name], mixings[name])
        for name, table in TABLE_OF.items()
    }
    tables["costs"] = with_settled_by(tables["costs"], model, draws.last_state)
    tables["pairs"] = pairs_table(draws.likelihood, draws.last_state)
    tables["paths"] = paths_table(model.paths)
    for name, table in tables.items():
        write_csv(table, folder / "tables" / f"{name}.csv", _DECIMALS)
    path_shares(draws).write_parquet(folder / "tables" / "path_shares.parquet")
    return {
        "diagnostics": assess(mixings, axes, draws.stats, model.spec.sampler.chains),
        "warnings": cautions(tables["costs"], tables["sigma"], tables["pairs"], blocks),
        "identifiability": summarise_identifiability(tables["costs"], tables["pairs"]),
        "evidence": evidence_fit(draws),
        "busiest_links": busiest_links(draws, axes["link_flow"][0]),
    }
