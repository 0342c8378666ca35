"""Simulates a day, fits it with each preset, and scores the flows."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import taproute

from benchmarks.metro import write_metro
from benchmarks.railway.day import simulate_day
from benchmarks.railway.scoring import in_words, score_flows

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--network", type=Path, help="without it, one is invented from the seed")
parser.add_argument("--trips", type=int, default=100_000)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--liking-sd", type=float, default=0.35)
parser.add_argument("--rounding-seconds", type=int, default=1)
parser.add_argument("--crowded", action="store_true")
parser.add_argument("--presets", nargs="+", default=["default", "links"])
parser.add_argument("--fit-seed", type=int, default=1)
options = parser.parse_args()

with TemporaryDirectory() as scratch:
    network = options.network or write_metro(Path(scratch), options.seed)
    day = simulate_day(
        network,
        options.trips,
        options.seed,
        options.liking_sd,
        options.rounding_seconds,
        options.crowded,
    )
    print(f"{day.left_behind_share:.1%} of boardings were left behind", flush=True)
    data = {"network": network, "trips": day.trips}
    for preset in options.presets:
        spec = taproute.Spec(extends=preset, data=data, sampler={"seed": options.fit_seed})
        run = taproute.fit(spec, progress=False)
        print(
            f"{preset}: {in_words(score_flows(run, day))}; converged: {run.converged}", flush=True
        )
