"""What each part of `default` buys: short fits with one thing changed, scored on another day."""

import argparse
from pathlib import Path
from typing import Any

import polars as pl
import taproute
from railway import Day
from real_trips import shares_by_changes, show

COMPONENTS = ("access", "ride", "transfer", "egress")
SQUARED_EXPONENTIAL = {"kind": "squared_exponential"}


def walks(**options: Any) -> dict[str, Any]:
    steps = zip(COMPONENTS, (3, 1, 3, 2), strict=True)
    return {
        "costs": {name: {"dynamics": {"step_seconds": step, **options}} for name, step in steps}
    }


VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "gaussian": {"travel_time": {"kind": "gaussian"}},
    "no-outliers": {"travel_time": {"outliers": False}},
    "no-pattern": walks(kind="random_walk"),
    "no-change-term": {"utility": {"change": False}},
    "no-merging": {"paths": {"merge_change_points": False}},
    "no-pooling": {"paths": {"pool_parallel_lines": False}},
    "paper-path-limits": {"paths": {"max_detour_seconds": 250, "transfer_penalty_seconds": 240}},
    "narrower-paths": {"paths": {"max_detour_seconds": 300}},
    "wider-paths": {"paths": {"max_detour_seconds": 420}},
    "learned-steps": walks(log_step_sd=0.5),
    "cp": {
        "coefficients": {
            "kind": "cp",
            "station_kernel": {"kind": "diffusion"},
            "interval_kernel": SQUARED_EXPONENTIAL,
        }
    },
    "no-rounding": {"travel_time": {"rounding_seconds": 0}},
    "path-size": {"utility": {"size": {"kind": "path_size", "prior": {"mean": 1, "sd": 0.5}}}},
    "waiting-variance": {"variance": {"kind": "waiting"}},
    "access-term": {
        "utility": {
            "access": {
                "kind": "minutes",
                "components": ["access"],
                "prior": {"mean": -0.4, "sd": 0.3},
            }
        }
    },
    "no-signs": {"utility": {"in_vehicle": {"sign": "any"}, "transfer": {"sign": "any"}}},
    "constant-coefficients": {"coefficients": {"kind": "constant"}},
    "constant-variance": {"variance": {"kind": "constant", "log_sigma_of": {"egress": False}}},
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("trips", type=Path, help="a CSV file with a day column")
    parser.add_argument("--fit", nargs="+", default=["Mon", "Tue"])
    parser.add_argument("--score", default="Fri")
    parser.add_argument("--only", nargs="+", choices=VARIANTS, default=VARIANTS)
    parser.add_argument("--railway", type=Path, help="a network on which to score flows too")
    options = parser.parse_args()
    trips = pl.read_csv(options.trips, infer_schema=False)
    data = {"network": options.network, "trips": trips.filter(pl.col("day").is_in(options.fit))}
    scored = trips.filter(day=options.score).sample(25_000, seed=0)
    day = Day(options.railway) if options.railway else None
    for name in options.only:
        sampler = {"chains": 1, "threads": 1, "warmup": 20, "draws": 15}
        run = taproute.fit({"data": data, "sampler": sampler, **VARIANTS[name]}, progress=False)
        scores, slower = (
            taproute.evaluate(run, scored),
            run.table("coefficients").filter(term="in_vehicle")["mean"] > 0,
        )
        more = f"log score {scores['log_score']:.4f}  changes {shares_by_changes(run)}"
        show(name, scores, f"{more}  in-vehicle coefficients above 0: {slower.mean():.1%}")
        if day:
            spec = {"data": day.data, "sampler": sampler | {"draws": 80}, **VARIANTS[name]}
            print(f"{'':24} {day.score(taproute.fit(spec, progress=False))}", flush=True)
