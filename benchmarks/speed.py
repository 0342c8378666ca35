"""Taproute and its peers, side by side, on a simulated day at the paper's scale.

Run it on an idle machine. Slow peers are stopped at --cap seconds, and get a bound. Files in --work
are kept, so --parts can be run one at a time. All but `fit` and `tenfold` need the run that `fit`
makes.
"""

import argparse
import json
import shutil
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import taproute
from taproute.arrays import Floats, State
from taproute.backends import ReferenceBackend, RustBackend
from taproute.builtins.samplers import Laplace
from taproute.fitting.binding import bind
from taproute.fitting.inputs import Inputs
from taproute.model.likelihood.mixture.likelihood import MixtureLikelihood
from taproute.model.posterior import Posterior
from taproute.network.paths.path_set import generate_paths
from taproute.network.sources import read_network
from taproute.plugins import register
from taproute.plugins.sampler import FEWEST_DRAWS
from taproute.run.checkpoints import read_snapshot
from taproute.run.statistics import Statistics
from taproute.sampling.engine import Snapshot, sweep, with_auxiliaries
from taproute.spec.sections import PathLimits
from taproute.storage.workspace import CHECKPOINTS
from threadpoolctl import threadpool_limits

from benchmarks.metro import write_metro
from benchmarks.plain_plugins import PlainKernel, PlainLogit
from benchmarks.timing import (
    count_densities,
    median_seconds,
    seconds_per_draw,
    time_command,
    with_one_trip_a_cell,
)

PAPER_PATHS = 16_000
"""About how many paths the paper's network has."""
ESS_GROUPS = ("cost", "sigma", "coefficient")
"""The slowest of these sets Taproute's rate."""
TIMED_SWEEPS = 16
"""The sweeps in one timing of a draw."""
QUICK_SECTIONS = {
    "time": {"start": "07:00", "end": "08:00"},
    "sampler": {"warmup": 2, "draws": FEWEST_DRAWS, "max_draws": FEWEST_DRAWS, "max_leapfrogs": 2},
}
BACKENDS = {
    "1 thread": RustBackend(1, single=True),
    "2 threads": RustBackend(2, single=True),
    "1 thread, AVX2 at most": RustBackend(1, single=True, vector_bits=256),
    "1 thread, without AVX2": RustBackend(1, single=True, vector_bits=128),
    "1 thread, double precision": RustBackend(1),
    "numpy reference": ReferenceBackend(),
}
# Those that run commands come first, since a child process inherits its parent's peak memory.
MEASUREMENTS = ["fit", "laplace", "tenfold", "routines", "plugins", "paper_sweep", "numpyro"]


def show(label: str, finding: str) -> None:
    print(f"  {label:44}{finding}", flush=True)


def detour_for_paper_paths(folder: Path) -> int:
    """The detour limit, in seconds, that comes nearest to the paper's number of paths."""
    network = read_network(folder)

    def distance_from_paper(detour_seconds: int) -> int:
        paths = generate_paths(network, PathLimits(max_detour_seconds=detour_seconds))
        return abs(len(paths) - PAPER_PATHS)

    return min(range(100, 600, 10), key=distance_from_paper)


def time_fit(spec: Path, out: Path) -> taproute.Run:
    """Times `taproute check` and `taproute fit`, and shows the run's size and convergence."""
    shutil.rmtree(out, ignore_errors=True)
    seconds, gigabytes = time_command("check", spec)
    show("check", f"{seconds:.1f} s, {gigabytes:.2f} GB")

    seconds, gigabytes = time_command("fit", spec, "--out", out, "--quiet")
    run = taproute.load(out)
    summary = run.summary
    data = summary["data"]
    memory = f"{gigabytes:.2f} GB (estimated {data['memory_bytes'] / 1e9:.2f})"
    show("fit, CSV to run folder", f"{seconds:.0f} s, {memory}; {summary['timings']}")
    size = "{trips:,} trips, {stations} stations, {paths:,} paths, {costs} costs"
    show("size", size.format(**data))
    show("verdict", f"{summary['sampler']['draws']} draws a chain. {run.verdict[:40]}")
    for name, group in summary["diagnostics"]["groups"].items():
        if group["quantities"]:
            ess = group["ess_bulk_01"]
            show(name, f"99% have R-hat under {group['r_hat_99']} and ESS over {ess:.0f}")
    return run


def show_errors(table: str, approximate: taproute.Run, exact: taproute.Run) -> None:
    """Shows how far one table's means and sds in an approximate run are from the exact run's."""
    mean, sd = approximate.table(table).select("mean", "sd").to_numpy().T
    exact_mean, exact_sd = exact.table(table).select("mean", "sd").to_numpy().T
    varies = exact_sd > 0
    errors = np.abs(mean - exact_mean)[varies] / exact_sd[varies]
    median_error, high_error = np.quantile(errors, [0.5, 0.99])
    low_ratio, high_ratio = np.quantile(sd[varies] / exact_sd[varies], [0.05, 0.95])
    show(
        f"{table} against hmc",
        f"means off by {median_error:.2f} sd (median), {high_error:.2f} (99th centile); "
        f"sds {low_ratio:.2f} to {high_ratio:.2f} times (5th to 95th)",
    )


def sweep_for(posterior: Posterior, state: State, seconds: float) -> tuple[list[Floats], float]:
    """Sweeps until the time is up. Returns each sweep's coefficients, and the seconds a sweep."""
    blocks = posterior.model.spec.sampler.build(posterior)
    rng = np.random.default_rng(0)
    state = with_auxiliaries(blocks, state, rng)
    draws = []
    spent = 0.0
    started = time.perf_counter()
    while spent < seconds:
        state, _ = sweep(blocks, state, rng)
        draws.append(posterior.model.coefficients_at(state).ravel())
        spent = time.perf_counter() - started
    return draws, spent / len(draws)


@dataclass(frozen=True)
class Bench:
    """The benchmark's settings, with a method for each of `MEASUREMENTS`."""

    network: Path
    work: Path
    trips: int
    cap_seconds: float
    quick: bool

    def fit(self) -> None:
        """Times a whole fit of the simulated day."""
        time_fit(self._simulate_day(self.trips), self._run_folder)
        show("ESS a second, slowest group", f"{self._ess_per_second():.2f}")

    def laplace(self) -> None:
        """Times the Laplace approximation, and compares its answers with those of `hmc`."""
        # The day's spec is resolved, so it would hand down the lengths of `hmc`.
        defaults = Laplace().model_dump(include={"kind", "chains", "warmup", "draws"})
        spec = self._write_spec("laplace", self._simulate_day(self.trips), {"sampler": defaults})
        approximate = time_fit(spec, self.work / "laplace")
        exact = taproute.load(self._run_folder)
        for table in ("costs", "sigma", "coefficients", "link_flows"):
            show_errors(table, approximate, exact)

    def tenfold(self) -> None:
        """Times a whole fit of a day with ten times the trips."""
        time_fit(self._simulate_day(10 * self.trips), self.work / "tenfold")

    def routines(self) -> None:
        """Times a gradient on each backend, a draw on one or two cores, and the loop over trips."""
        fitted = self._bind()
        posteriors = {}
        for name, backend in BACKENDS.items():
            cells = fitted.likelihood.cells
            times = fitted.likelihood.times
            posteriors[name] = Posterior(MixtureLikelihood(fitted.model, cells, times, backend))
        state = self._last_snapshot().state
        self._time_gradients(posteriors, state)
        self._time_threads(posteriors)
        self._time_trip_loop(fitted, state)

    def plugins(self) -> None:
        """Times a draw under plugins. The first two copy built-ins, so they do the same work."""
        register(PlainKernel)
        register(PlainLogit)
        changes = {
            "built-ins": {},
            "a numpy kernel": {"coefficients": {"interval_kernel": {"kind": "plain_kernel"}}},
            "a numpy choice model": {"choice": {"kind": "plain_logit"}},
            "nested logit, in numpy": {"choice": {"kind": "nested_logit", "independence": 0.999}},
        }
        setups = {name: (self._bind(**sections), 1) for name, sections in changes.items()}
        for name, seconds in self._time_draws(setups, repeats=2).items():
            show(f"a draw with {name}", f"{seconds:.3f} s")

    def paper_sweep(self) -> None:
        """Times the paper's Gibbs sweep, and says how far two such chains would trail Taproute.

        It starts from a posterior draw, so it pays for no warm-up. Both backends make the same
        chain, so the slow one is only timed, and the quick one gives the ESS.
        """
        _, numpy_lag = self._time_paper_sweep("reference", self.cap_seconds / 10)
        draws, rust_lag = self._time_paper_sweep("rust", self.cap_seconds)
        if len(draws) < FEWEST_DRAWS:
            return
        ess = np.quantile(Statistics.from_draws(np.array([draws])).ess_bulk, 0.01)
        sweeps_per_effective_draw = len(draws) / ess
        show(
            "coefficients' ESS, rust routines",
            f"{ess:.1f}, so two chains trail by {rust_lag * sweeps_per_effective_draw:.0f}x",
        )
        show(
            "that ESS at the numpy sweep's speed",
            f"{numpy_lag * sweeps_per_effective_draw:.0f}x (an estimate, not a measurement)",
        )

    def numpyro(self) -> None:
        """Times JAX's gradient, and counts the draws that NumPyro's NUTS makes before the cap."""
        command = [sys.executable, "-m", "benchmarks.peer_numpyro", self._run_folder]
        draws = []
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as peer:
            for finding in map(json.loads, peer.stdout):
                if "bits" in finding:
                    show(
                        f"jitted JAX, {finding['bits']} bits, all cores",
                        f"gradient {1e3 * finding['gradient_seconds']:.0f} ms",
                    )
                elif "sampling" in finding:
                    threading.Timer(self.cap_seconds, peer.kill).start()
                else:
                    draws.append(finding)
        if peer.returncode > 0:  # Being killed at the cap gives a negative code.
            sys.exit("NumPyro failed")
        show(f"NUTS, in {self.cap_seconds:.0f} s", f"{len(draws)} draws {draws[:3]}")
        lag = self._ess_per_second() * self.cap_seconds / (len(draws) + 1)
        show("were each independent, it would trail by", f"over {lag:.0f}x")

    # The steps of those measurements.

    def _time_gradients(self, posteriors: dict[str, Posterior], state: State) -> None:
        gradients = {}
        for name, posterior in posteriors.items():
            cost_block = posterior.model.spec.sampler.build(posterior)[0]
            gradients[name] = partial(cost_block.target(state), cost_block.position(state))
        numpy_gradient = {"numpy reference": gradients.pop("numpy reference")}
        numpy_timing = median_seconds(numpy_gradient, self._repeats(3))
        rust_timings = median_seconds(gradients, self._repeats(40))
        for name, seconds in (rust_timings | numpy_timing).items():
            show(f"gradient, {name}", f"{1e3 * seconds:.1f} ms")

    def _time_threads(self, posteriors: dict[str, Posterior]) -> None:
        setups = {
            "one chain, 1 thread": (posteriors["1 thread"], 1),
            "one chain, 2 threads": (posteriors["2 threads"], 1),
            # This is what two cores give at best.
            "two chains, a thread each": (posteriors["1 thread"], 2),
        }
        timings = self._time_draws(setups, repeats=11)
        for name, seconds in timings.items():
            speed_up = timings["one chain, 1 thread"] / seconds
            show(f"a draw, {name}", f"{seconds:.3f} s, {speed_up:.2f}x")

    def _time_trip_loop(self, posterior: Posterior, state: State) -> None:
        """Separates the loop over trips from the work on rows, which fewer trips do not shorten."""
        whole = posterior.likelihood
        thinned = with_one_trip_a_cell(whole)
        table = posterior.model.table(state)
        coefficients = posterior.model.coefficients_at(state)
        gradients = {
            "whole": partial(whole.gradient, table, coefficients),
            "thinned": partial(thinned.gradient, table, coefficients),
        }
        seconds = median_seconds(gradients, self._repeats(100))
        densities = count_densities(whole)
        show(
            "routine with path sums and shares",
            f"{1e9 * seconds['whole'] / densities:.2f} ns for each of {densities:,.0f} "
            "trip-path densities",
        )
        seconds_saved = seconds["whole"] - seconds["thinned"]
        densities_saved = densities - count_densities(thinned)
        show(
            "its loop over trips",
            f"{1e9 * seconds_saved / densities_saved:.2f} ns a density, from the time saved by "
            "keeping one trip a cell",
        )

    def _time_paper_sweep(self, backend: str, seconds: float) -> tuple[list[Floats], float]:
        """Returns the coefficients drawn, and how far two chains of independent draws would lag."""
        posterior = self._bind(sampler={"kind": "gibbs", "backend": backend})
        draws, sweep_seconds = sweep_for(posterior, self._last_snapshot().state, seconds)
        lag = self._ess_per_second() * sweep_seconds / 2
        show(
            f"{backend} routines",
            f"{len(draws)} sweeps at {sweep_seconds:.2f} s; were each independent, two chains "
            f"would trail by {lag:.1f}x",
        )
        return draws, lag

    def _time_draws(
        self, setups: dict[str, tuple[Posterior, int]], repeats: int
    ) -> dict[str, float]:
        sweeps = 2 if self.quick else TIMED_SWEEPS
        return seconds_per_draw(setups, self._last_snapshot(), sweeps, self._repeats(repeats))

    def _repeats(self, in_full: int) -> int:
        return 1 if self.quick else in_full

    # The files in the work folder.

    @property
    def _run_folder(self) -> Path:
        return self.work / "run"

    def _simulate_day(self, trips: int) -> Path:
        """The spec of a day with so many trips, which is simulated unless it is already there."""
        folder = self.work / f"day-{trips}"
        if not (folder / "spec.toml").exists():
            sections = {
                "data": {"network": str(self.network)},
                "paths": {"max_detour_seconds": detour_for_paper_paths(self.network)},
                "simulate": {"trips": trips},
            }
            if self.quick:
                sections |= QUICK_SECTIONS
            spec = self._write_spec("simulate", "paper", sections)
            time_command("simulate", spec, "--out", folder)
        return folder / "spec.toml"

    def _write_spec(self, name: str, extends: str | Path, sections: dict[str, Any]) -> Path:
        self.work.mkdir(parents=True, exist_ok=True)
        path = self.work / f"{name}.json"
        path.write_text(json.dumps({"extends": str(extends), **sections}))
        return path

    def _bind(self, **sections: Any) -> Posterior:
        """The finished run's posterior, with these sections of its spec changed."""
        spec = taproute.Spec(extends=self._run_folder / "spec.toml", **sections)
        return bind(Inputs.load(spec))

    def _last_snapshot(self) -> Snapshot:
        return read_snapshot(self._run_folder / CHECKPOINTS)

    def _ess_per_second(self) -> float:
        """Taproute's rate: the ESS of its slowest group, over the time of the whole fit."""
        summary = taproute.load(self._run_folder).summary
        groups = summary["diagnostics"]["groups"]
        least_ess = min(groups[name]["ess_bulk_01"] for name in ESS_GROUPS)
        return least_ess / summary["timings"]["total_seconds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path, nargs="?", help="omitted: an invented one")
    parser.add_argument("--work", type=Path, default=Path("runs/bench"))
    parser.add_argument("--trips", type=int, default=4_000_000)
    parser.add_argument("--cap", type=float, default=300)
    parser.add_argument("--parts", nargs="+", choices=MEASUREMENTS, default=MEASUREMENTS)
    parser.add_argument(
        "--quick",
        action="store_true",
        help="one hour of the day, with few draws and repeats, only to see that it runs",
    )
    options = parser.parse_args()

    work = options.work.absolute()
    if options.quick:
        # A day's spec holds its sampler's lengths, so a quick day must never serve a real run.
        work /= "quick"
    network = options.network or write_metro(work / "network")
    bench = Bench(network.absolute(), work, options.trips, options.cap, options.quick)
    for measurement in options.parts:
        print(measurement, flush=True)
        with threadpool_limits(1):
            getattr(bench, measurement)()


if __name__ == "__main__":
    main()
