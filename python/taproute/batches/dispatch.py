"""`batch`: every day under every spec."""

import os
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

import polars as pl

from taproute.batches.jobs import Job
from taproute.batches.splitting import Shared, as_file_name
from taproute.batches.unusual import reasons
from taproute.batches.workers import Workers, dask_workers, local_workers
from taproute.errors import InputError, suggest
from taproute.fitting.machine import available_cores
from taproute.notices import say
from taproute.spec.data import WEEKDAYS
from taproute.spec.spec import Spec, SpecLike, as_spec
from taproute.storage.output import check_free, write_summary
from taproute.storage.workspace import Workspace
from taproute.tables.writing import new_file, write_csv

_BATCH, _DECIMALS, _POLL_SECONDS = "batch", 4, 0.5


def _named(specs: SpecLike | Sequence[SpecLike]) -> dict[str, Spec]:
    given = [specs] if isinstance(specs, Spec | Mapping | str | os.PathLike) else specs
    named: dict[str, Spec] = {}
    for number, spec in enumerate(given, start=1):
        name = (
            as_file_name(Path(spec).stem)
            if isinstance(spec, str | os.PathLike)
            else f"spec-{number}"
        )
        if name in named:
            raise InputError(
                f"{spec}: another spec is called {name!r} too. Rename one of the files."
            )
        named[name] = as_spec(spec)
    return named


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
    named, folder = _named(specs), Path(out).absolute()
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
        table = _write_tables(every, _work(waiting, workers, progress), folder)
        write_summary(folder, _BATCH, {"data": ledgers, "failed": table["error"].count()})
    return table


def _work(jobs: list[Job], workers: Workers, progress: bool) -> dict[Job, str]:
    """Returns the errors. Few jobs are open at once, so that they finish in order."""
    waiting, errors = deque(jobs), dict[Job, str]()
    running: dict[Future[Any], tuple[Job, str]] = {}
    seconds: dict[Job, float] = defaultdict(float)
    while waiting or running:
        while waiting and len(running) < workers.count():
            job = waiting.popleft()
            running[workers.submit(job.prepare)] = job, "prepare"
        for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
            job, step = running.pop(future)
            if error := future.exception():
                errors[job] = str(error) if isinstance(error, InputError) else repr(error)
            elif step == "prepare":
                running |= {
                    workers.submit(job.sample, chain): (job, "sample")
                    for chain in range(future.result())
                }
            elif step == "sample":
                seconds[job] += future.result()
            if any(other == job for other, _ in running.values()):
                continue
            if step == "conclude" or job in errors:
                say(f"{job.name}, {job.day}: {errors.get(job, 'done')}", progress)
            else:
                running[workers.submit(job.conclude, seconds[job])] = job, "conclude"
    return errors


def _write_tables(jobs: list[Job], errors: dict[Job, str], folder: Path) -> pl.DataFrame:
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
