"""The paper's Table 1 on any trips: Models 1 to 3, and Model 4 at ranks 1, 2, 4 and 6.

Rank 4 is fitted twice. The gap between its two seeds is a yardstick for the other gaps.
Runs already in --out are kept.
"""

import argparse
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import taproute

MODELS = {
    "model-1": ("paper-static", 1),
    "model-2": ("paper-spatial", 1),
    "model-3": ("paper-temporal", 1),
    "rank-1": ("paper-rank-1", 1),
    "rank-2": ("paper-rank-2", 1),
    "rank-4": ("paper", 1),
    "rank-6": ("paper-rank-6", 1),
    "rank-4-again": ("paper", 2),
}
"""Each run's preset and seed."""


def fit_model(name: str, options: argparse.Namespace) -> Path:
    """Fits one of `MODELS` unless its run is already there, and returns the run's folder."""
    out = options.out / name
    if out.exists():
        return out
    preset, seed = MODELS[name]
    spec = taproute.Spec(
        extends=preset,
        data={"network": options.network, "trips": options.trips},
        holdout={"fraction": 0.1},
        sampler={
            "chains": options.chains,
            "warmup": options.warmup,
            "draws": options.draws,
            "seed": seed,
            "threads": 1,
        },
    )
    print(taproute.fit(spec, out), flush=True)
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("trips", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--chains", type=int, default=2)
    parser.add_argument("--warmup", type=int, default=200)
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = list(pool.map(partial(fit_model, options=options), MODELS))
    subprocess.run([sys.executable, "-m", "taproute", "compare", *runs], check=True)


if __name__ == "__main__":
    main()
