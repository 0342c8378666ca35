"""How close a fit to simulated trips came to the truth."""

from pathlib import Path

import polars as pl

from taproute.run.folder import Run, read_results
from taproute.run.tables import TABLE_NAMES


def recovery(run: Run, truth_folder: Path) -> dict[str, dict[str, float]]:
    """For each table: the count of uncertain values, their RMSE, and their intervals' coverage."""
    scores = {}
    for name in TABLE_NAMES.values():
        if not (truth_folder / f"{name}.csv").exists():
            continue
        truth = read_results(truth_folder / f"{name}.csv")
        labels = [column for column in truth.columns if column != "truth"]
        compared = run.table(name).join(truth, on=labels, nulls_equal=True)
        # A flow that is the same in every draw would count as covered for nothing.
        compared = compared.filter(pl.col("sd") > 0)
        if compared.is_empty():
            continue
        figures = {
            "count": pl.len(),
            "coverage_95": pl.col("truth").is_between("lower", "upper").mean(),
            "rmse": _rmse("mean"),
        }
        if "prior_mean" in compared:
            figures["prior_rmse"] = _rmse("prior_mean")
        scores[name] = compared.select(**figures).row(0, named=True)
    return scores


def _rmse(estimate: str) -> pl.Expr:
    """The root mean square error of a column of estimates."""
    return (pl.col(estimate) - pl.col("truth")).pow(2).mean().sqrt()
