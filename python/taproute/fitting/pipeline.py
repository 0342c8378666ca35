"""A fit from end to end: read, bind, stage, sample and write."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from taproute.errors import InputError
from taproute.fitting.binding import bind, checked_blocks
from taproute.fitting.chains import Chains
from taproute.fitting.inputs import Inputs, describe_inputs
from taproute.fitting.machine import available_cores, require_memory
from taproute.fitting.progress import chain_progress
from taproute.fitting.staging import finish, stage
from taproute.network.paths.path_set import PathSet
from taproute.notices import say
from taproute.run.folder import Run
from taproute.spec.spec import Spec
from taproute.storage.workspace import Workspace


def fit_spec(
    spec: Spec,
    out: str | os.PathLike[str],
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = True,
    truth: Path | None = None,
) -> Run:
    workspace = Workspace(out)
    workspace.check(overwrite, resume)
    # BLAS threads would compete with the chains, and make results depend on the number of cores.
    with threadpool_limits(1):
        fit_into(workspace, spec, overwrite, resume, progress, truth=truth)
    return Run(out)


@contextmanager
def explaining_write_failures(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{out}: writing failed ({error.strerror or error}). "
            "The draws up to the last checkpoint are safe. "
            "Make room on the disk, then run the same command with --resume."
        ) from error


def fit_into(
    workspace: Workspace,
    spec: Spec,
    overwrite: bool,
    resume: bool,
    progress: bool,
    paths: PathSet | None = None,
    truth: Path | None = None,
) -> None:
    started, threads = time.monotonic(), spec.sampler.threads or available_cores()
    inputs = Inputs.load(spec, paths=paths)
    say(describe_inputs(facts := inputs.facts), progress)
    require_memory(spec, facts["memory_bytes"])
    # A resumed run has its trips already.
    with nullcontext() if resume else inputs.packing_trips():
        # With a core to spare for each chain, the kernels share all cores; else each chain has one.
        posterior = bind(inputs, threads if threads > spec.sampler.chains else 1)
        checked_blocks(posterior)
    with workspace.held(), explaining_write_failures(workspace.out):
        workspace.check(overwrite, resume)  # Another process may have got there meanwhile.
        if (plan := stage(workspace, inputs, posterior, resume)) is None:
            say("The run is finished already.", progress)
            return
        del inputs
        chains, prepared = Chains(workspace.draft, posterior, threads), time.monotonic()
        with chains.saving(), chain_progress(progress) as display:
            draws = chains.sample(plan, display, started)
        for key, spent in (
            ("preparing", prepared - started),
            ("sampling", time.monotonic() - prepared),
        ):
            plan.seconds[key] = plan.seconds.get(key, 0) + spent
        say("Summarising the draws", progress)
        finish(workspace, plan, draws, list(chains.chains[0].blocks), truth)


def fit_against_truth(
    folder: Path, simulation: Path, progress: bool, **sections: Any
) -> dict[str, Any]:
    """Fits a simulation, and adds to the run's summary how close it came."""
    spec = Spec(extends=simulation / "spec.toml", **sections)
    return fit_spec(spec, folder, progress=progress, truth=simulation / "truth").summary
