"""`batch`: every day under every spec."""

import os
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from taproute.batches.dispatch import named_specs, run_jobs
from taproute.batches.jobs import Job
from taproute.batches.splitting import Shared
from taproute.batches.tables import write_tables
from taproute.batches.workers import dask_workers, local_workers
from taproute.errors import InputError, suggest
from taproute.fitting.machine import available_cores
from taproute.notices import say
from taproute.spec.data import WEEKDAYS
from taproute.spec.spec import SpecLike
from taproute.storage.output import check_free, write_summary
from taproute.storage.workspace import Workspace

_BATCH = "batch"


def batch(
    specs: SpecLike | Sequence[SpecLike],
    out: str | os.PathLike[str],
    *,
    days: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> pl.DataFrame:
    """Fits each day of each spec's trips on its own, and returns a row for each.

    Chains run in `jobs` local processes, or on the Dask cluster at `scheduler`. Finished days are
    skipped. A day that fails has its `error` in the table, and does not stop the others.
    """
    named, folder = named_specs(specs), Path(out).absolute()
    check_free(folder, _BATCH, overwrite=True)
    pool = dask_workers(scheduler) if scheduler else local_workers(jobs or available_cores())
    with pool as workers, Workspace(folder).held():
        write_summary(folder, _BATCH, {})
        shared, every, ledgers = Shared(folder / "inputs"), [], {}
        for name, spec in named.items():
            inputs, ledger = shared.prepare(spec, folder / "specs" / name)
            say(
                "\n".join(
                    [
                        f"{name}: {ledger['account']}",
                        *(f"Note: {text}" for text in ledger["notices"]),
                    ]
                ),
                progress,
            )
            for day in set(map(str, days)) - set(ledger["days"]):
                raise InputError(f"{name}: no trip is on {day!r}. {suggest(day, ledger['days'])}")
            in_order = sorted(
                set(map(str, days or ledger["days"])),
                key=lambda day: (WEEKDAYS.index(day) if day in WEEKDAYS else 0, day),
            )
            every += [Job(folder, inputs, name, day, overwrite) for day in in_order]
            ledgers[name] = {key: ledger[key] for key in ("rows", "rejected", "notices")}
        waiting = [job for job in every if job.results() is None]
        say(f"{len(waiting)} run(s) to fit; {len(every) - len(waiting)} finished already", progress)
        table = write_tables(every, run_jobs(waiting, workers, progress), folder)
        write_summary(folder, _BATCH, {"data": ledgers, "failed": table["error"].count()})
    return table
