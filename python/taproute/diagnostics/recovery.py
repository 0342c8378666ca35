"""How close a fit to simulated trips came to the truth."""

from pathlib import Path

import polars as pl

from taproute.run.folder import Run, read_results
from taproute.run.tables import TABLE_OF


def recovery(run: Run, truth_folder: Path) -> dict[str, dict[str, float]]:
    """For each table: the count of uncertain values, their RMSE, and their intervals' coverage."""
    scores = {}
    for name in TABLE_OF.values():
        truth = read_results(truth_folder / f"{name}.csv")
        labels = [column for column in truth.columns if column != "truth"]
        # A flow that is the same in every draw would count as covered for nothing.
        both = run.table(name).join(truth, on=labels, nulls_equal=True).filter(pl.col("sd") > 0)
        if both.is_empty():
            continue
        estimates = {"rmse": "mean"} | (
            {"prior_rmse": "prior_mean"} if "prior_mean" in both else {}
        )
        scores[name] = both.select(
            count=pl.len(),
            coverage_95=pl.col("truth").is_between("lower", "upper").mean(),
            **{
                key: (pl.col(column) - pl.col("truth")).pow(2).mean().sqrt()
                for key, column in estimates.items()
            },
        ).row(0, named=True)
    return scores
