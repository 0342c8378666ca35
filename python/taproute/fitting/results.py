"""The draws and the tables of a run folder."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from taproute.diagnostics.cautions import cautions
from taproute.diagnostics.convergence import assess
from taproute.diagnostics.identifiability import (
    pairs_table,
    summarise_identifiability,
    with_settled_by,
)
from taproute.network.paths.table import paths_table, variants_table
from taproute.plugins import Block
from taproute.run.chain_draws import Draws
from taproute.run.folder import POSTERIOR
from taproute.run.labels import dimensions
from taproute.run.posterior_file import write_posterior
from taproute.run.tables import TABLE_OF, busiest_links, evidence_fit, path_shares, quantity_table
from taproute.tables.writing import write_csv, write_table

_DECIMALS = 5
_PATH_SHARES = "tables/path_shares.parquet"


def write_results(draws: Draws, blocks: list[Block], folder: Path) -> dict[str, Any]:
    """Returns what the run's summary says of them."""
    model, axes = draws.posterior.model, dimensions(draws.posterior.model)
    mixings = {name: draws.judged(name) for name in TABLE_OF}
    (folder / "tables").mkdir(exist_ok=True)
    with ThreadPoolExecutor(draws.threads) as pool:
        pairs = pool.submit(pairs_table, draws.posterior.likelihood, draws.last_state)
        writing = [
            pool.submit(write_posterior, draws, axes, folder / POSTERIOR),
            pool.submit(lambda: write_table(path_shares(draws), folder / _PATH_SHARES)),
        ]
        tables = {own: quantity_table(draws, name, axes[name]) for name, own in TABLE_OF.items()}
        tables["costs"] = with_settled_by(tables["costs"], model, draws.last_state)
        tables["pairs"] = pairs.result()
        tables["paths"] = paths_table(model.paths)
        tables["path_variants"] = variants_table(model.paths)
        for name, table in tables.items():
            write_csv(table, folder / "tables" / f"{name}.csv", _DECIMALS)
        for file in writing:
            file.result()
    return {
        "diagnostics": assess(mixings, axes, draws.stats, model.spec.sampler),
        "warnings": cautions(
            tables["costs"],
            tables["sigma"],
            tables["pairs"],
            [] if model.spec.sampler.approximation else blocks,
        ),
        "identifiability": summarise_identifiability(tables["costs"], tables["pairs"]),
        "evidence": evidence_fit(draws),
        "busiest_links": busiest_links(draws, axes["link_flow"][0]),
    }
