"""The two ends of a fit: making its draft ready for sampling, and making a run of the draft."""

import errno
import shutil
import time
from pathlib import Path

from taproute.diagnostics.recovery import recovery
from taproute.diagnostics.stopping import first_target
from taproute.errors import InputError
from taproute.fitting.inputs import Inputs
from taproute.fitting.plan import Plan, identity_of, stopping_rule
from taproute.fitting.results import write_results
from taproute.model.posterior import Posterior
from taproute.plugins import Block
from taproute.reports.rendering import report_page
from taproute.run.chain_draws import Draws
from taproute.run.checkpoints import checkpoint_name, draws_name
from taproute.run.folder import POSTERIOR, REPORT, RUN, Run, intact_file
from taproute.run.posterior_file import unpack_posterior
from taproute.run.recorder import Recorder
from taproute.spec.kinds import plugins_used
from taproute.storage.durable import checksum, damaged, read_arrays
from taproute.storage.output import write_summary
from taproute.storage.workspace import CHECKPOINTS, Workspace

_BUDGET_WARNING = "sampler.max_minutes cut {} short. `taproute fit --resume` adds draws."
_TABLE_BYTES_PER_DRAW_BYTE = 60


def stage(workspace: Workspace, inputs: Inputs, posterior: Posterior, resume: bool) -> Plan | None:
    """Leaves a draft to sample in. None if the run is finished as it stands."""
    spec, identity = inputs.model.spec, identity_of(inputs)
    rule = stopping_rule(spec)
    if resume:
        workspace.publish()
    if not (resume and (workspace.is_under_way or workspace.is_finished)):
        workspace.start_draft()
        plan = Plan(
            identity, rule, spec.sampler.warmup, first_target(spec.sampler), inputs.facts, {}
        )
    else:
        folder = workspace.draft if workspace.is_under_way else workspace.out
        if not (folder / CHECKPOINTS).exists():
            raise InputError(
                f"{workspace.out}: it has no {CHECKPOINTS}, so cannot be extended. "
                "Fit again with --overwrite."
            )
        plan = Plan.read(folder)
        plan.require_same(identity, workspace.out)
        if folder == workspace.out and plan.rule == rule and not plan.cut_short:
            return None
        checkpoints = [
            folder / CHECKPOINTS / checkpoint_name(n) for n in range(spec.sampler.chains)
        ]
        made = max(
            (
                read_arrays(path)[0]["draws"]
                for path in checkpoints
                if path.exists() or folder == workspace.out
            ),
            default=0,
        )
        if spec.sampler.draws != "auto" and spec.sampler.draws < made:
            raise InputError(
                f"{workspace.out}: it has {made} draws a chain already. "
                "Set sampler.draws to at least that."
            )
        if plan.rule != rule or plan.cut_short:
            plan.rule, plan.draws, plan.cut_short = (
                rule,
                max(made, first_target(spec.sampler)),
                False,
            )
        if folder == workspace.out:
            _reopen(workspace, posterior)
    inputs.save(workspace.draft, only_spec=workspace.is_under_way)
    plan.write(workspace.draft)
    return plan


def _reopen(workspace: Workspace, posterior: Posterior) -> None:
    """A draft with the finished run's draws and checkpoints."""
    stored, record_type = (
        intact_file(Run(workspace.out), POSTERIOR),
        Recorder(posterior).record_type,
    )
    workspace.start_draft()
    for number in range(posterior.model.spec.sampler.chains):
        name = f"{CHECKPOINTS}/{checkpoint_name(number)}"
        shutil.copyfile(workspace.out / name, workspace.draft / name)
        try:
            draws = workspace.draft / CHECKPOINTS / draws_name(number)
            unpack_posterior(stored, number, record_type, draws)
        except (KeyError, ValueError) as error:
            raise damaged(stored, error) from None


def finish(
    workspace: Workspace, plan: Plan, draws: Draws, blocks: list[Block], truth: Path | None = None
) -> None:
    """`truth` is a simulation's folder of true values, to score the run against."""
    started, folder, spec = time.monotonic(), workspace.draft, draws.posterior.model.spec
    needed = draws.record_type.itemsize * (
        draws.count * len(draws.stores) + _TABLE_BYTES_PER_DRAW_BYTE
    )
    (folder / POSTERIOR).unlink(missing_ok=True)
    if shutil.disk_usage(folder).free < needed:
        raise OSError(errno.ENOSPC, f"about {needed / 1e6:,.0f} MB are needed for the results")
    plan.write(folder)
    findings = write_results(draws, blocks, folder)
    cuts = {"the warm-up": plan.warmup < spec.sampler.warmup, "the sampling": plan.cut_short}
    findings["warnings"] += [_BUDGET_WARNING.format(stage) for stage, cut in cuts.items() if cut]
    made = {"warmup": plan.warmup, "draws": draws.count, "threads": draws.threads}
    kept = [folder / POSTERIOR, *folder.glob("*.parquet"), *sorted((folder / "tables").iterdir())]
    summary = {
        "data": plan.facts,
        "sampler": spec.sampler.model_dump(mode="json", serialize_as_any=True) | made,
        "plugins": plugins_used(spec),
        **findings,
        "checksums": {path.relative_to(folder).as_posix(): checksum(path) for path in kept},
    }
    write_summary(folder, RUN, summary)
    if truth:
        summary["recovery"] = recovery(Run(folder), truth)
        write_summary(folder, RUN, summary)
    (folder / REPORT).write_bytes(report_page(Run(folder), draws.posterior.likelihood))
    seconds = plan.seconds | {"summarising": time.monotonic() - started}
    seconds["total"] = sum(seconds.values())
    write_summary(
        folder,
        RUN,
        summary
        | {"timings": {f"{key}_seconds": round(value, 2) for key, value in seconds.items()}},
    )
    workspace.mark_ready()
    workspace.publish()
