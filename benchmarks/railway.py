"""Link flows on trips from a simulator that is not Taproute's model.

Trains run on headways that shorten in the peaks, so waits are uniform and a missed train costs a
whole headway. Walking speeds are skewed and personal, a few passengers dawdle, routes are chosen by
probit on perceived times, and the gates round to the minute. Only the demand and the candidate
routes come from Taproute.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl
import taproute
from taproute.arrays import ranges, starts_of
from taproute.fitting.inputs import load_model
from taproute.inputs.trips.trips import Trips
from taproute.model.simulation import draw_demand
from taproute.network.network import WALK
from taproute.network.paths.path_set import PathSet, generate_paths
from taproute.spec.sections import PathLimits

KEYS = ["line", "from_station", "to_station", "interval"]
DAWDLING_SHARE, DAWDLING_SECONDS = 0.02, 600
CHANGE_DISLIKE_SECONDS, PERCEPTION_SD_SECONDS = 150, 200


class Railway:
    def __init__(self, paths: PathSet, rng: np.random.Generator) -> None:
        self.paths, self.rng, network = paths, rng, paths.network
        stations = len(network.stations)
        names = list(dict.fromkeys(leg.line for leg in paths.legs))
        slowness = {link: rng.lognormal(0.03, 0.06) for link in network.ride_seconds}
        self.line = np.array([names.index(leg.line) for leg in paths.legs])
        self.on_foot = np.array([leg.line == WALK for leg in paths.legs])
        self.board = np.array([leg.stops[0] for leg in paths.legs])
        self.moving = np.array(
            [
                leg.seconds
                if leg.line == WALK
                else sum(network.ride_seconds[link] * slowness[link] for link in leg.links)
                for leg in paths.legs
            ]
        )
        self.headway = rng.uniform(150, 330, len(names))
        self.phase = rng.uniform(0, 1, (len(names), stations))
        self.gate_walk = rng.lognormal(np.log(75), 0.3, stations)
        self.change_walk = rng.lognormal(np.log(90), 0.5, stations)

    def legs_of(self, path: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Every leg of these paths: whose it is, the leg, and its place along the path."""
        counts = np.diff(self.paths.path_starts)[path]
        legs = self.paths.path_legs[ranges(self.paths.path_starts[path], counts)]
        return np.repeat(np.arange(len(path)), counts), legs, ranges(0 * counts, counts)

    def choose(self, demand: Trips) -> np.ndarray:
        path, legs, place = self.legs_of(np.arange(len(self.paths)))
        changing = (place > 0) * (1.3 * self.change_walk[self.board[legs]] + CHANGE_DISLIKE_SECONDS)
        boarding = ~self.on_foot[legs] * (0.65 * self.headway[self.line[legs]] + changing)
        felt = np.bincount(path, self.moving[legs] + boarding)
        pair = self.paths.pair(demand.origin, demand.destination)
        counts = self.paths.pair_counts[pair]
        options = ranges(self.paths.pair_starts[pair], counts)
        perceived = self.rng.normal(felt[options], PERCEPTION_SD_SECONDS)
        order = np.lexsort((perceived, np.repeat(np.arange(len(pair)), counts)))
        return options[order[starts_of(counts)[:-1]]]

    def travel(self, demand: Trips, path: np.ndarray) -> np.ndarray:
        """Tap-out times."""
        rng, (trip, legs, place) = self.rng, self.legs_of(path)
        pace = rng.lognormal(0, 0.3, len(path))
        clock = demand.tap_in + pace * self.gate_walk[demand.origin]
        for step in range(place.max() + 1):
            who, leg = trip[place == step], legs[place == step]
            ready = clock[who] + (step > 0) * pace[who] * self.change_walk[self.board[leg]]
            is_peak = np.isin(ready // 3600, (7, 8, 9, 17, 18))
            headway = self.headway[self.line[leg]] * np.where(is_peak, 0.7, 1)
            wait = (self.phase[self.line[leg], self.board[leg]] * headway - ready) % headway
            riding = wait + self.moving[leg] * (1 + 0.04 * is_peak) * rng.lognormal(
                0, 0.02, len(who)
            )
            clock[who] = np.where(
                self.on_foot[leg], clock[who] + pace[who] * self.moving[leg], ready + riding
            )
        dawdling = (rng.random(len(path)) < DAWDLING_SHARE) * rng.exponential(
            DAWDLING_SECONDS, len(path)
        )
        return clock + pace * self.gate_walk[demand.destination] + dawdling

    def flows(
        self, path: np.ndarray, interval: np.ndarray, labels: tuple[str, ...]
    ) -> pl.DataFrame:
        names, (trip, legs, _) = self.paths.network.stations, self.legs_of(path)
        links = pl.DataFrame(
            [
                (index, line, names[a], names[b])
                for index, leg in enumerate(self.paths.legs)
                for line, a, b in leg.links
            ],
            schema=["leg", *KEYS[:3]],
            orient="row",
        )
        rides = (
            pl.DataFrame({"leg": legs, "interval": np.array(labels)[interval[trip]]})
            .group_by(pl.all())
            .len()
        )
        return (
            rides.join(links, on="leg")
            .group_by(KEYS)
            .agg(flow=pl.col("len").sum().cast(pl.Float64))
        )


class Day:
    """Trips on the railway, with their true flows and those of the shortest paths."""

    def __init__(self, network: Path, count: int = 300_000, seed: int = 1) -> None:
        rng = np.random.default_rng(seed)
        model = load_model(taproute.Spec(extends="paper", data={"network": network}))
        stations, time = model.paths.network, model.spec.time
        # Passengers consider more routes than either fitted model does.
        paths = generate_paths(stations, PathLimits(max_count=8, max_detour_seconds=500))
        railway, demand = Railway(paths, rng), draw_demand(model, count, rng)
        taken = railway.choose(demand)
        tap_in, tap_out = demand.tap_in // 60 * 60, railway.travel(demand, taken) // 60 * 60
        trips = Trips(demand.origin, demand.destination, tap_in, tap_out - tap_in)
        self.data = {"network": network, "trips": trips.table(stations)}
        shortest = paths.pair_starts[paths.pair(demand.origin, demand.destination)]
        self.truth, self.shortest = (
            railway.flows(path, demand.interval(time), time.labels) for path in (taken, shortest)
        )

    def score(self, run: taproute.Run) -> str:
        table = (
            run.table("link_flows")
            .join(self.truth, on=KEYS, how="left")
            .join(self.shortest, on=KEYS, how="left", suffix="_shortest")
            .with_columns(pl.col("flow", "flow_shortest").fill_null(0))
        )
        rmse, baseline = (
            float(((table[name] - table["flow"]) ** 2).mean() ** 0.5)
            for name in ("mean", "flow_shortest")
        )
        uncertain = table.filter(pl.col("sd") > 0)
        covered = uncertain["flow"].is_between(uncertain["lower"], uncertain["upper"]).mean()
        return (
            f"link-flow RMSE {rmse:.1f} trips (shortest path {baseline:.1f}); 95% intervals hold "
            f"{covered:.1%} of {len(uncertain):,} uncertain flows"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("--trips", type=int, default=300_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--max-draws", type=int, default=600)
    options = parser.parse_args()
    day = Day(options.network, options.trips, options.seed)
    for preset in ("default", "paper"):
        spec = {"extends": preset, "data": day.data, "sampler": {"max_draws": options.max_draws}}
        run = taproute.fit(spec, progress=False)
        print(f"{preset}: {day.score(run)}; converged: {run.converged}", flush=True)
