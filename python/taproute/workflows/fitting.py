"""`fit`: a spec in, a run folder out."""

import os
import shutil
import tempfile
import time
import weakref
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from taproute.model.likelihood import Likelihood
from taproute.results.draws import Draws
from taproute.results.output import new_folder, write_summary
from taproute.results.run import RUN, Run
from taproute.results.writing import write_results
from taproute.sampling.block import Block
from taproute.sampling.engine import Chain, Engine
from taproute.spec.spec import Spec, SpecLike, as_spec
from taproute.workflows.checking import bind, checked_blocks
from taproute.workflows.inputs import Inputs, describe_inputs
from taproute.workflows.progress import chain_progress, say


def fit(
    spec: SpecLike,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    progress: bool = True,
) -> Run:
    """Fits the spec's model to its trips.

    Without `out`, the run lives in a temporary folder for as long as the returned object does.
    """
    resolved = as_spec(spec)
    if out is None:
        return _fit_in_temporary_folder(resolved, progress)
    with new_folder(out, RUN, overwrite) as folder:
        fit_into(folder, resolved, progress)
    return Run(out)


def _fit_in_temporary_folder(spec: Spec, progress: bool) -> Run:
    folder = tempfile.mkdtemp(prefix="taproute-")
    try:
        fit_into(Path(folder), spec, progress)
    except BaseException:
        shutil.rmtree(folder)
        raise
    run = Run(folder)
    weakref.finalize(run, shutil.rmtree, folder, ignore_errors=True)
    return run


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fit_into(folder: Path, spec: Spec, progress: bool) -> None:
    # BLAS threads would compete with the chains, and make results depend on the number of cores.
    with threadpool_limits(1):
        _fit(folder, spec, progress)


def _fit(folder: Path, spec: Spec, progress: bool) -> None:
    started, sampler = time.monotonic(), spec.sampler
    threads = sampler.threads or _available_cores()
    inputs = Inputs.load(spec)
    facts = inputs.facts()
    say(describe_inputs(facts), progress)
    inputs.save(folder)
    # With a core to spare for each chain, the kernels share all cores; else each chain has one.
    likelihood = bind(inputs, threads if threads > sampler.chains else 1)
    prepared = time.monotonic()
    blocks = [checked_blocks(likelihood) for _ in range(sampler.chains)]
    draws = _sample(likelihood, blocks, threads, progress)
    sampled = time.monotonic()
    say("Summarising the draws", progress)
    findings = write_results(draws, blocks[0], folder, threads)
    seconds = {"preparing": prepared - started, "sampling": sampled - prepared}
    seconds |= {"summarising": time.monotonic() - sampled, "total": time.monotonic() - started}
    summary = {
        "data": facts,
        "sampler": sampler.model_dump(mode="json", serialize_as_any=True) | {"threads": threads},
        **findings,
        "timings": {f"{stage}_seconds": round(value, 2) for stage, value in seconds.items()},
    }
    write_summary(folder, RUN, summary)


def _sample(
    likelihood: Likelihood, blocks: list[list[Block]], threads: int, progress: bool
) -> Draws:
    model, sampler = likelihood.model, likelihood.model.spec.sampler
    draws, chains = Draws(likelihood, sampler.chains, sampler.draws), []
    for number, stream in enumerate(np.random.default_rng(sampler.seed).spawn(sampler.chains)):
        moves, flows = stream.spawn(2)
        chains.append(
            Chain(blocks[number], model.starting_state(moves), moves, draws.recorder(number, flows))
        )
    engine = Engine(sampler.warmup, sampler.draws)
    with chain_progress(sampler.chains, engine.sweeps, progress) as report:
        engine.run(chains, threads, report)
    return draws
