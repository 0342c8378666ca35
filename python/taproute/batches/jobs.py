"""One day under one spec, in steps that workers can take. Any step may be cut short or repeated."""

import json
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from taproute.batches.splitting import as_file_name, day_file, shared_paths
from taproute.diagnostics.predictive_checks import sample_of
from taproute.diagnostics.scores import overall, score_trips
from taproute.errors import InputError
from taproute.fitting.binding import bind, checked_blocks
from taproute.fitting.chains import Chains
from taproute.fitting.inputs import Inputs
from taproute.fitting.pipeline import explaining_write_failures, fit_into
from taproute.fitting.plan import Plan
from taproute.fitting.progress import ChainProgress
from taproute.fitting.staging import stage
from taproute.run.folder import SPEC, Run
from taproute.run.labels import link_table
from taproute.run.reopening import reopen_model, trips_to_check
from taproute.run.statistics import summarise
from taproute.run.stored_draws import stored_draws, summed_draws
from taproute.spec.spec import Spec
from taproute.storage.durable import checksum, write_json
from taproute.storage.output import SUMMARY
from taproute.storage.workspace import CHECKPOINTS, Workspace, locked

_SCORED_TRIPS, _SCORING_DRAWS = 5000, 25
_WAIT_FOR_A_LOST_WORKER_SECONDS = 3600


@dataclass(frozen=True)
class Job:
    out: Path
    shared: Path
    name: str
    day: str
    overwrite: bool

    @property
    def folder(self) -> Path:
        return self.out / "runs" / self.name / as_file_name(self.day)

    @property
    def _record(self) -> Path:
        return self.folder.with_name(f"{self.folder.name}.json")

    @cached_property
    def _fingerprint(self) -> list[int]:
        files = sorted(
            path for path in (self.out / "specs" / self.name).rglob("*") if path.is_file()
        )
        return [checksum(path) for path in (*files, day_file(self.shared, self.day))]

    def results(self) -> dict[str, Any] | None:
        """None unless the job is finished, and its trips and spec are still the same."""
        try:
            record = json.loads(self._record.read_text("utf-8"))
            is_current = record["fingerprint"] == [
                *self._fingerprint,
                checksum(self.folder / SUMMARY),
            ]
        except (OSError, ValueError, KeyError):
            return None
        return record if is_current else None

    def _spec(self) -> Spec:
        # Never undone: a worker's other threads may be in the middle of a job too.
        threadpool_limits(1)
        own = {"data": {"trips": day_file(self.shared, self.day)}, "sampler": {"threads": 1}}
        return Spec(extends=self.out / "specs" / self.name / SPEC, **own)

    def _inputs(self) -> Inputs:
        return Inputs.load(spec := self._spec(), paths=shared_paths(spec, self.shared))

    def prepare(self) -> int:
        """Returns how many chains can now be sampled apart."""
        inputs, workspace = self._inputs(), Workspace(self.folder)
        checked_blocks(posterior := bind(inputs))
        with workspace.held(), explaining_write_failures(self.folder):
            workspace.check(overwrite=False, resume=True)
            try:
                plan = stage(workspace, inputs, posterior, resume=True)
            except InputError:
                if not self.overwrite:
                    raise
                plan = stage(workspace, inputs, posterior, resume=False)
        # Under a budget, the chains must be stopped together.
        return (
            0
            if plan is None or inputs.model.spec.sampler.max_minutes
            else inputs.model.spec.sampler.chains
        )

    def sample(self, chain: int) -> float:
        """Returns the seconds spent."""
        started, draft = time.monotonic(), Workspace(self.folder).draft
        posterior, lock = bind(self._inputs()), draft / CHECKPOINTS / f"chain-{chain + 1}.lock"
        with (
            locked(lock, self.folder, _WAIT_FOR_A_LOST_WORKER_SECONDS),
            explaining_write_failures(self.folder),
        ):
            chains = Chains(draft, posterior, threads=1, numbers=[chain])
            with chains.saving():
                chains.advance(Plan.read(draft), ChainProgress())
        return time.monotonic() - started

    def conclude(self, sampling_seconds: float) -> None:
        """Adds any draws that the stopping rule still wants, and writes the run and its record."""
        spec, workspace = self._spec(), Workspace(self.folder)
        with workspace.held():
            if not workspace.publish() and workspace.is_under_way:
                plan = Plan.read(workspace.draft)
                plan.seconds["sampling"] = plan.seconds.get("sampling", 0) + sampling_seconds
                plan.write(workspace.draft)
        fit_into(
            workspace,
            spec,
            overwrite=False,
            resume=True,
            progress=False,
            paths=shared_paths(spec, self.shared),
        )
        fingerprint = [*self._fingerprint, checksum(self.folder / SUMMARY)]
        write_json(self._record, _figures(Run(self.folder)) | {"fingerprint": fingerprint})


def _figures(run: Run) -> dict[str, Any]:
    """The day's row of `by_day.csv`, and its whole-day link flows."""
    model, data = reopen_model(run), run.summary["data"]
    trips = sample_of(trips_to_check(run, model).read()[0], _SCORED_TRIPS)
    scores = overall(score_trips(model, stored_draws(run, _SCORING_DRAWS), trips, intervals=False))
    flows = summed_draws(run, "link_flow")[None, ..., 0]
    costs = run.table("costs").partition_by("component")
    row = {
        "converged": run.converged,
        "trips": data["trips"],
        "median_seconds": data["median_seconds"],
        **{f"link_flow_{key}": own.item() for key, own in summarise(flows.sum(axis=-1)).items()},
        **{f"{own['component'][0]}_seconds": float(own["mean"].to_numpy().mean()) for own in costs},
        "scored": "held out" if data["held_out"] else "fitted",
        **{key: scores[key] for key in ("mae", "rmse", "crps", "coverage_95")},
    }
    links = link_table(model.paths.network).with_columns(**summarise(flows))
    return {"row": row, "links": links.to_dict(as_series=False)}
