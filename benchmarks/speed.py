"""Taproute and its peers, side by side, on a simulated day at the paper's scale.

Run it on an idle machine. Slow peers are stopped at --cap seconds, and get a bound. Files in --work
are kept, so parts can be run one at a time; every part but `fit` needs the run that `fit` makes.
"""

import argparse
import json
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import taproute
from metro import write_metro
from taproute.backends import ReferenceBackend, RustBackend
from taproute.builtins.samplers import Laplace
from taproute.fitting.binding import bind
from taproute.fitting.chains import Chains
from taproute.fitting.inputs import Inputs
from taproute.model.posterior import Posterior
from taproute.network.paths.path_set import generate_paths
from taproute.network.sources import read_network
from taproute.plugins import Axis, ChoiceModel, ChoiceSets, Kernel, register
from taproute.run.checkpoints import read_snapshot
from taproute.run.statistics import Statistics
from taproute.sampling.engine import sweep, with_auxiliaries
from taproute.spec.sections import PathLimits
from taproute.storage.workspace import CHECKPOINTS
from threadpoolctl import threadpool_limits
from timing import SWEEPS, command, go_on, median_seconds, trip_path_terms, with_one_trip_a_cell

PATHS, GROUPS = 16_000, ("cost", "sigma", "coefficient")


def show(what: str, finding: str) -> None:
    print(f"{what:46}{finding}", flush=True)


@register
class PlainKernel(Kernel):
    kind: str = "plain_kernel"

    def matrix(self, axis: Axis) -> np.ndarray:
        return 0.004 * np.exp(-0.5 * (np.subtract.outer(axis.minutes, axis.minutes) / 90) ** 2)


@register
class PlainLogit(ChoiceModel):
    kind: str = "plain_logit"

    def log_shares(self, utility: np.ndarray, sets: ChoiceSets) -> tuple[np.ndarray, Callable]:
        log_share = sets.log_softmax(utility)
        return log_share, lambda gradient: gradient - np.exp(log_share) * sets.total(gradient)


class Bench:
    def __init__(self, network: Path | None, work: Path, trips: int, cap: float) -> None:
        self.work, self.trips, self.cap = work.absolute(), trips, cap
        self.network = (network or write_metro(self.work / "network")).absolute()
        self.run = self.work / "run"

    def day(self, trips: int) -> Path:
        """With the detour limit that comes nearest to the paper's number of paths."""
        if not (spec := self.work / f"day-{trips}" / "spec.toml").exists():
            network = read_network(self.network)
            detour = min(
                range(100, 600, 10),
                key=lambda own: abs(
                    len(generate_paths(network, PathLimits(max_detour_seconds=own))) - PATHS
                ),
            )
            sections = {
                "data": {"network": str(self.network)},
                "paths": {"max_detour_seconds": detour},
                "simulate": {"trips": trips},
            }
            command("simulate", self.spec("simulate", "paper", sections), "--out", spec.parent)
        return spec

    def spec(self, name: str, extends: Any, sections: dict[str, Any]) -> Path:
        self.work.mkdir(parents=True, exist_ok=True)
        (path := self.work / f"{name}.json").write_text(
            json.dumps({"extends": str(extends), **sections})
        )
        return path

    def fitted(self, spec: Path, out: Path) -> taproute.Run:
        shutil.rmtree(out, ignore_errors=True)
        show("  check", "{:.1f} s, {:.2f} GB".format(*command("check", spec)))
        seconds, memory = command("fit", spec, "--out", out, "--quiet")
        summary = (run := taproute.load(out)).summary
        show(
            "  fit, CSV to run folder",
            f"{seconds:.0f} s, {memory:.2f} GB (estimated "
            f"{summary['data']['memory_bytes'] / 1e9:.2f}); {summary['timings']}",
        )
        show(
            "  size",
            "{trips:,} trips, {stations} stations, {paths:,} paths, {costs} costs".format(
                **summary["data"]
            ),
        )
        show("  verdict", f"{summary['sampler']['draws']} draws a chain. {run.verdict[:40]}")
        for name, group in summary["diagnostics"]["groups"].items():
            if group["quantities"]:
                show(
                    f"  {name}",
                    f"99% have R-hat under {group['r_hat_99']} and ESS over "
                    f"{group['ess_bulk_01']:.0f}",
                )
        return run

    def rate(self) -> float:
        """Ours: the slowest group's ESS, over the whole fit's time."""
        summary = taproute.load(self.run).summary
        return (
            min(summary["diagnostics"]["groups"][name]["ess_bulk_01"] for name in GROUPS)
            / summary["timings"]["total_seconds"]
        )

    def bound(self, **sections: Any) -> tuple[Posterior, dict[str, np.ndarray]]:
        """The finished run's posterior, and its last state."""
        inputs = Inputs.load(taproute.Spec(extends=self.run / "spec.toml", **sections))
        return bind(inputs), read_snapshot(self.run / CHECKPOINTS).state

    def draw_seconds(
        self, ways: dict[str, tuple[Posterior, int]], repeats: int
    ) -> dict[str, float]:
        """For so many chains going on from the finished run, recording each draw as in a fit."""
        snapshot = read_snapshot(self.run / CHECKPOINTS)
        with TemporaryDirectory() as scratch:
            works = {}
            for number, (name, (posterior, count)) in enumerate(ways.items()):
                (folder := Path(scratch, str(number)) / CHECKPOINTS).mkdir(parents=True)
                threads = posterior.likelihood.backend.threads * count
                chains = Chains(folder.parent, posterior, threads, range(count)).chains
                for chain in chains:
                    chain.restore(snapshot)
                works[name] = partial(go_on, chains, threads)
            return {name: own / SWEEPS for name, own in median_seconds(works, repeats).items()}

    def fit(self) -> None:
        self.fitted(self.day(self.trips), self.run)
        show("  ESS a second, slowest group", f"{self.rate():.2f}")

    def kernels(self) -> None:
        ours, state = self.bound()
        model, layout = ours.model, ours.layout
        backends = {
            "1 thread": RustBackend(1, single=True),
            "2 threads": RustBackend(2, single=True),
            "1 thread, AVX2 at most": RustBackend(1, True, vector_bits=256),
            "1 thread, without AVX2": RustBackend(1, True, vector_bits=128),
            "1 thread, double precision": RustBackend(1),
            "numpy reference": ReferenceBackend(),
        }
        bound = {name: Posterior(model, layout, backend) for name, backend in backends.items()}
        gradients = {}
        for name, posterior in bound.items():
            block = model.spec.sampler.build(posterior)[0]
            gradients[name] = partial(block.target(state), block.position(state))
        slow = median_seconds({"numpy reference": gradients.pop("numpy reference")}, 3)
        for name, seconds in (median_seconds(gradients, 40) | slow).items():
            show(f"  gradient, {name}", f"{1e3 * seconds:.1f} ms")
        ways = {
            "one chain, 1 thread": (bound["1 thread"], 1),
            "one chain, 2 threads": (bound["2 threads"], 1),
            # What two cores give at best.
            "two chains, a thread each": (bound["1 thread"], 2),
        }
        for name, seconds in (draws := self.draw_seconds(ways, 11)).items():
            show(
                f"  a draw, {name}",
                f"{seconds:.3f} s, {draws['one chain, 1 thread'] / seconds:.2f}x",
            )

        bare = Posterior(model, with_one_trip_a_cell(layout), ours.backend)
        given = model.table(state), model.coefficients_at(state)
        works = {"all": partial(ours.of_trips, *given), "bare": partial(bare.of_trips, *given)}
        (whole, rest), terms = median_seconds(works, 100).values(), trip_path_terms(layout)
        show(
            "  kernel with path sums and shares",
            f"{1e9 * whole / terms:.2f} ns for each of {terms:,.0f} trip-path terms",
        )
        show(
            "  its loop over trips",
            f"{1e9 * (whole - rest) / (terms - trip_path_terms(bare.layout)):.2f} ns a term, from "
            "the time saved by keeping one trip a cell",
        )

    def plugins(self) -> None:
        """The first two plugins are the built-ins written again, so the sweeps do the same work."""
        variants = {
            "built-ins": {},
            "a numpy kernel": {"coefficients": {"interval_kernel": {"kind": "plain_kernel"}}},
            "a numpy choice model": {"choice": {"kind": "plain_logit"}},
            "nested logit, in numpy": {"choice": {"kind": "nested_logit", "independence": 0.999}},
        }
        bound = {name: (self.bound(**sections)[0], 1) for name, sections in variants.items()}
        for name, seconds in self.draw_seconds(bound, 2).items():
            show(f"  a draw with {name}", f"{seconds:.3f} s")

    def paper_sweep(self) -> None:
        """It starts from a posterior draw, so pays for no warm-up. Both backends make the same
        chain, so the slow one is only timed, and the quick one gives the ESS."""
        per_sweep = {}
        for backend in ("reference", "rust"):
            posterior, state = self.bound(sampler={"kind": "gibbs", "backend": backend})
            blocks, rng, kept = (
                posterior.model.spec.sampler.build(posterior),
                np.random.default_rng(0),
                [],
            )
            state, started = with_auxiliaries(blocks, state, rng), time.perf_counter()
            while (spent := time.perf_counter() - started) < self.cap / (
                10 if backend == "reference" else 1
            ):
                state, _ = sweep(blocks, state, rng)
                kept.append(posterior.model.coefficients_at(state).ravel())
            per_sweep[backend] = spent / len(kept)
            show(
                f"  {backend} kernels",
                f"{len(kept)} sweeps at {per_sweep[backend]:.2f} s; were each independent, two "
                f"chains would trail by {self.rate() * per_sweep[backend] / 2:.1f}x",
            )
        if len(kept) >= 8:
            ess = np.quantile(Statistics.of(np.array([kept])).ess_bulk, 0.01)
            behind = {
                name: self.rate() * seconds * len(kept) / ess / 2
                for name, seconds in per_sweep.items()
            }
            show(
                "  coefficients' ESS, rust kernels",
                f"{ess:.1f}, so two chains trail by {behind['rust']:.0f}x",
            )
            show(
                "  that ESS at the numpy sweep's speed",
                f"{behind['reference']:.0f}x (an estimate, not a measurement)",
            )

    def numpyro(self) -> None:
        script, draws = Path(__file__).with_name("peer_numpyro.py"), []
        with subprocess.Popen(
            [sys.executable, script, self.run], stdout=subprocess.PIPE, text=True
        ) as peer:
            for finding in map(json.loads, peer.stdout):
                if "bits" in finding:
                    show(
                        f"  jitted JAX, {finding['bits']} bits, all cores",
                        f"gradient {1e3 * finding['gradient_seconds']:.0f} ms",
                    )
                elif "sampling" in finding:
                    threading.Timer(self.cap, peer.kill).start()
                else:
                    draws.append(finding)
        if peer.returncode > 0:
            sys.exit("NumPyro failed")
        show(f"  NUTS, in {self.cap:.0f} s", f"{len(draws)} draws {draws[:3]}")
        show(
            "  were each independent, it would trail by",
            f"over {self.rate() * self.cap / (len(draws) + 1):.0f}x",
        )

    def laplace(self) -> None:
        # The day's spec is resolved, so it would hand down the lengths of `hmc`.
        defaults = Laplace().model_dump(include={"kind", "chains", "warmup", "draws"})
        spec = self.spec("laplace", self.day(self.trips), {"sampler": defaults})
        rough, exact = self.fitted(spec, self.work / "laplace"), taproute.load(self.run)
        for name in ("costs", "sigma", "coefficients", "link_flows"):
            (mean, sd), (true_mean, true_sd) = (
                run.table(name).select("mean", "sd").to_numpy().T for run in (rough, exact)
            )
            varies = true_sd > 0
            gaps, ratios = (
                np.abs(mean - true_mean)[varies] / true_sd[varies],
                sd[varies] / true_sd[varies],
            )
            show(
                f"  {name} against hmc",
                "means off by {:.2f} sd (median), {:.2f} (99th centile); "
                "sds {:.2f} to {:.2f} times (5th to 95th)".format(
                    *np.quantile(gaps, [0.5, 0.99]), *np.quantile(ratios, [0.05, 0.95])
                ),
            )

    def tenfold(self) -> None:
        self.fitted(self.day(10 * self.trips), self.work / "tenfold")


# Commands come first, since a child process inherits its parent's peak memory.
PARTS = ["fit", "laplace", "tenfold", "kernels", "plugins", "paper_sweep", "numpyro"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path, nargs="?", help="omitted: an invented one")
    parser.add_argument("--work", type=Path, default=Path("runs/bench"))
    parser.add_argument("--trips", type=int, default=4_000_000)
    parser.add_argument("--cap", type=float, default=300)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    bench = Bench(options.network, options.work, options.trips, options.cap)
    for part in options.parts:
        print(part, flush=True)
        with threadpool_limits(1):
            getattr(bench, part)()
