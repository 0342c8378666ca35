"""`study`: the paper's simulation study on any network."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from taproute.fitting.pipeline import fit_against_truth
from taproute.fitting.simulated_day import simulate_into
from taproute.notices import say
from taproute.spec.spec import Spec
from taproute.storage.output import new_folder, write_summary

_STUDY = "study"


def study(
    network: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    trips: int = 4_000_000,
    samplers: Sequence[str] = ("hmc", "gibbs"),
    warmup: int = 100,
    draws: int | None = None,
    seed: int = 1,
    overwrite: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Simulates a day with the paper's true values, and fits it with each sampler.

    Without `draws`, each runs until it converges. Returns each sampler's run summary.
    `out` gets the simulation, and a run for each sampler.
    """
    settings = {
        kind: {"kind": kind, "warmup": warmup, "draws": draws or "auto", "seed": seed}
        for kind in samplers
    }
    spec = Spec(extends="paper", data={"network": network}, simulate={"trips": trips, "seed": seed})
    for sampler in settings.values():  # Refuse a misspelt sampler before any long work.
        Spec(extends="paper", data={"network": network}, sampler=sampler)
    with new_folder(out, _STUDY, overwrite) as folder:
        say(f"Simulating {trips:,} trips", progress)
        simulation = folder / "simulation"
        simulate_into(simulation, spec)
        summaries = _fit_with_each_sampler(folder, simulation, settings, progress)
        write_summary(folder, _STUDY, {"runs": summaries})
    return summaries


def _fit_with_each_sampler(
    folder: Path, simulation: Path, settings: dict[str, dict[str, Any]], progress: bool
) -> dict[str, Any]:
    """Writes a run for each kind of sampler in `settings`, and returns their summaries."""
    summaries = {}
    for kind, sampler in settings.items():
        say(f"Fitting with {kind}", progress)
        run_folder = folder / kind
        run_folder.mkdir()
        summaries[kind] = fit_against_truth(run_folder, simulation, progress, sampler=sampler)
    return summaries
