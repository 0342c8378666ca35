"""A batch's tables, which set its days side by side."""

from pathlib import Path
from typing import Any

import polars as pl

from taproute.batches.jobs import Job
from taproute.batches.unusual import reasons
from taproute.tables.writing import new_file, write_csv

_DECIMALS = 4


def write_tables(jobs: list[Job], errors: dict[Job, str], folder: Path) -> pl.DataFrame:
    rows, links = [], []
    for name in dict.fromkeys(job.name for job in jobs):
        records = {
            job: None if job in errors else job.results() for job in jobs if job.name == name
        }
        fitted = {job.day: record for job, record in records.items() if record}
        why = reasons(list(fitted), list(fitted.values()))
        for job, record in records.items():
            row: dict[str, Any] = {
                "spec": name,
                "day": job.day,
                "status": "failed",
                "unusual": None,
                "unusual_because": None,
            }
            if record:
                status = "converged" if record["row"]["converged"] else "not converged"
                row |= {
                    "status": status,
                    "unusual": bool(why[job.day]),
                    "unusual_because": "; ".join(why[job.day]) or None,
                } | record["row"]
                links.append(
                    pl.DataFrame(record["links"]).select(
                        pl.lit(name).alias("spec"), pl.lit(job.day).alias("day"), pl.all()
                    )
                )
            rows.append(
                row
                | {
                    "error": None
                    if record
                    else errors.get(
                        job, "its results are not in the batch's folder. Workers must share it."
                    )
                }
            )
    texts = dict.fromkeys(["unusual_because", "error"], pl.String)
    table = pl.DataFrame(rows, schema_overrides=texts, infer_schema_length=None).drop(
        "converged", strict=False
    )
    for name, content in (("by_day.csv", [table]), ("link_flows_by_day.csv", links)):
        with new_file(folder / name, overwrite=True) as draft:
            write_csv(content, draft, _DECIMALS)
    return table
