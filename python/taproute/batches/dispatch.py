"""Naming a batch's specs, and handing its jobs to the workers."""

import os
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

from taproute.batches.jobs import Job
from taproute.batches.splitting import as_file_name
from taproute.batches.workers import Workers
from taproute.errors import InputError
from taproute.notices import say
from taproute.spec.spec import Spec, SpecLike, as_spec

_POLL_SECONDS = 0.5


def named_specs(specs: SpecLike | Sequence[SpecLike]) -> dict[str, Spec]:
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


def run_jobs(jobs: list[Job], workers: Workers, progress: bool) -> dict[Job, str]:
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
