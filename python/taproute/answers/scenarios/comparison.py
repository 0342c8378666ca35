"""The same demand on the network before and after a change."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from taproute.answers.periods import Periods
from taproute.answers.scenarios.transplant import Transplant
from taproute.arrays import Bools, Floats, sum_by
from taproute.errors import InputError
from taproute.inputs.trips.trips import Trips
from taproute.model.build import build_model
from taproute.model.choice.cells import cell_keys
from taproute.model.draw import Draw
from taproute.model.flows import Flows
from taproute.model.likelihood.build import build_likelihood
from taproute.model.model import Model
from taproute.network.network import Network
from taproute.network.paths.change_points import APPEAL_SD
from taproute.network.paths.path_set import generate_paths
from taproute.run.labels import link_table
from taproute.run.statistics import summarise

_LINKS_LISTED = 10


@dataclass(frozen=True)
class Scenario:
    """What a change does. `change_*` is after less before, worked out within each draw."""

    summary: dict[str, Any]
    link_flows: pl.DataFrame
    journey_times: pl.DataFrame
    """Mean seconds, for each pair that can travel both before and after."""
    stranded: pl.DataFrame
    """The demand that has no path afterwards."""


class _Side:
    """One network, with as much of the demand as it can carry."""

    def __init__(
        self,
        fitted: Model,
        network: Network,
        closed: Collection[int],
        demand_cells: Trips,
        draw: Draw,
    ) -> None:
        self.model = build_model(
            fitted.spec, paths := generate_paths(network, fitted.spec.paths, closed)
        )
        self.transplant = Transplant(fitted, self.model, draw.parameters)
        self.served: Bools = np.maximum(demand_cells.origin, demand_cells.destination) < len(
            network.stations
        )
        self.served[self.served] = (
            paths.pair_counts[
                paths.pair(demand_cells.origin, demand_cells.destination)[self.served]
            ]
            > 0
        )
        if not self.served.any():
            raise InputError(
                "None of the demand has a path, before the change or after it. Change less."
            )
        own = demand_cells.subset(self.served)
        self._cells = np.flatnonzero(self.served)[np.argsort(cell_keys(self.model, own))]
        self._likelihood = build_likelihood(self.model, own)
        self._flows = Flows(self.model, self._likelihood.cells, self._likelihood.backend)

    def load(
        self, draw: Draw, passengers: Floats, appeal: Floats, seed: int
    ) -> tuple[Floats, Floats]:
        """[link, interval] flows, and each cell's mean journey time."""
        draw = self.transplant(draw, np.random.default_rng(seed))
        table, cell = draw.table(self.model), self._cells[self._likelihood.cells.row_cell]
        share = np.exp(self._likelihood.log_shares(table, draw.coefficients)[0])
        seconds = self._likelihood.path_sums(draw.seconds[..., None])[:, 0]
        flows = self._flows.expected_on_links(share * passengers[cell], appeal)
        return flows, sum_by(cell, share * seconds, len(passengers))


def _compared(before: Floats, after: Floats) -> dict[str, Floats]:
    """From [draw, ...]."""
    change = {f"change_{key}": own for key, own in summarise((after - before)[None]).items()}
    return {
        "before_mean": before.mean(axis=0, dtype=float).ravel(),
        **summarise(after[None]),
        **change,
    }


def compare_networks(
    fitted: Model,
    draws: list[Draw],
    network: Network,
    closed: Collection[int],
    demand_cells: Trips,
    passengers: Floats,
    periods: Periods,
) -> Scenario:
    before = _Side(fitted, fitted.paths.network, (), demand_cells, draws[0])
    after, time, count = (
        _Side(fitted, network, closed, demand_cells, draws[0]),
        fitted.spec.time,
        len(network.stations),
    )
    both = before.served & after.served & (passengers > 0)
    pairs, pair = np.unique(
        after.model.paths.pair(demand_cells.origin, demand_cells.destination)[both],
        return_inverse=True,
    )
    on_pair, rng = sum_by(pair, passengers[both]), np.random.default_rng(fitted.spec.sampler.seed)
    with_day = np.c_[periods.membership, np.ones(len(time.labels))]
    flows = np.zeros((2, len(draws), len(network.ride_seconds), with_day.shape[1]))
    seconds = np.zeros((2, len(draws), len(pairs)))
    for at, draw in enumerate(draws):
        # Both sides share their random numbers, so that only the change shows.
        appeal, seed = rng.normal(0, APPEAL_SD, (count, count)), int(rng.integers(2**63))
        for side, own in enumerate((before, after)):
            on_links, by_cell = own.load(draw, passengers, appeal, seed)
            flows[side, at, : len(on_links)] = on_links @ with_day
            seconds[side, at] = sum_by(pair, (by_cell * passengers)[both]) / on_pair

    stations, demand = pl.Series(network.stations), pl.DataFrame({"trips": passengers})
    demand = demand.with_columns(
        origin=stations.gather(demand_cells.origin),
        destination=stations.gather(demand_cells.destination),
        interval=pl.Series(time.labels).gather(demand_cells.interval(time)),
        served_before=before.served,
    )
    keys = ["origin", "destination", "interval", "served_before"]
    stranded = demand.filter(~after.served).group_by(keys).agg(pl.sum("trips")).sort(keys)
    overall = _compared(*(seconds @ on_pair / max(on_pair.sum(), 1e-300))[..., None])
    links, by_period = link_table(network), flows[..., :-1]
    whole_day = links.with_columns(**_compared(*flows[..., -1]))
    largest = whole_day.sort(pl.col("change_mean").abs(), descending=True, maintain_order=True)
    return Scenario(
        summary={
            "trips": float(passengers.sum()),
            "stranded_trips": float(passengers[~after.served].sum()),
            "newly_served_trips": float(passengers[after.served & ~before.served].sum()),
            "journey_seconds": {key: own.item() for key, own in overall.items()},
            "largest_changes": largest.head(_LINKS_LISTED).to_dicts(),
        },
        link_flows=periods.table(links, by_period[1]).with_columns(**_compared(*by_period)),
        journey_times=pl.DataFrame(
            {
                "origin": stations.gather(pairs // count),
                "destination": stations.gather(pairs % count),
                "trips": on_pair,
                **_compared(*seconds),
            }
        ),
        stranded=stranded,
    )
