"""Boardings, passenger-minutes, passenger-km and fare revenue, by line or operator."""

from pathlib import Path

import numpy as np
import polars as pl

from taproute.answers.cost_matching import counterparts
from taproute.answers.periods import Periods
from taproute.answers.rides import ON_FOOT, Riders
from taproute.arrays import Floats, Ints, incidence, sum_by
from taproute.errors import InputError, suggest
from taproute.model.draw import Draw
from taproute.model.model import Model
from taproute.network.geography import in_space
from taproute.network.network import WALK
from taproute.network.user_tables import UserTable
from taproute.run.labels import link_table
from taproute.run.statistics import summarise
from taproute.tables.strict import read_rows

BASES = {"km": "passenger_km", "minutes": "passenger_minutes", "boardings": "boardings"}
_SHORTEST_KM = 1e-3


def link_lengths(model: Model, file: Path | None) -> Floats:
    """In km: as the file gives them, in either direction, else as the crow flies, else NaN."""
    network = model.paths.network
    links, points = list(network.ride_seconds), in_space(network.places)
    lengths = np.array([np.linalg.norm(points[link.start] - points[link.end]) for link in links])
    if file:
        table = UserTable(file, ["line", "from_station", "to_station", "km"], model.paths)
        given = {
            links[at]: row.number("km", _SHORTEST_KM, 1000)
            for row, at in zip(table.rows, table.links(), strict=True)
        }
        both_ways = {
            link._replace(start=link.end, end=link.start): km for link, km in given.items()
        } | given
        lengths = np.array(
            [both_ways.get(link, km) for link, km in zip(links, lengths, strict=True)]
        )
    return np.maximum(lengths, _SHORTEST_KM)


def read_operators(file: Path, lines: list[str]) -> list[str]:
    """Each line's."""
    found: dict[str, str] = {}
    for row in read_rows(file, ["line", "operator"]):
        if row["line"] not in lines:
            raise row.fault("line", f"is not in the network. {suggest(row['line'], lines)}")
        if found.setdefault(row["line"], row["operator"]) != row["operator"]:
            raise row.fault("operator", "contradicts an earlier row for this line. Keep one.")
    for line in sorted(set(lines) - set(found)):
        raise InputError(f"{file}: the line {line!r} has no operator. Add a row for it.")
    return [found[line] for line in lines]


class Usage:
    """A fare is divided among its journey's rides in proportion to `basis`."""

    def __init__(
        self, riders: Riders, owners: list[str], km: Floats, fares: Floats | None, basis: str
    ) -> None:
        """`owners` is for each line, `km` for each link, and `fares` for each cell."""
        self.riders, self.fares, self.basis = riders, fares, BASES[basis]
        model, loader = riders.model, riders.loader
        self.owners = list(dict.fromkeys([*owners, WALK]))
        self._owner = np.array([self.owners.index(owner) for owner in [*owners, WALK]])
        rides = link_table(model.paths.network).with_columns(
            element=pl.lit("ride"),
            station=pl.lit(None, pl.String),
            from_line=pl.lit(None, pl.String),
        )
        self._cost_of_link = counterparts(rides, model.costs)
        self._links = incidence(loader.service_starts, loader.service_links, len(loader.links))
        self._km = None if np.isnan(km).any() else self._links @ km
        self.measures = ["boardings", "passenger_minutes"]
        self.measures += ["passenger_km"] * (self._km is not None) + ["revenue"] * (
            fares is not None
        )

    def _draw(self, draw: Draw, rng: np.random.Generator) -> Floats:
        """[measure, owner, interval]"""
        riders, parts = self.riders, list(self.riders.draw(draw, rng))
        row, cell, service, line, passengers = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("row", "cell", "service", "line", "passengers")
        )
        interval: Ints = riders.cells.cell_interval[cell]
        minutes = self._links @ draw.seconds[:, self._cost_of_link].T / 60
        amounts = {
            "boardings": passengers * (line != ON_FOOT),
            "passenger_minutes": passengers * minutes[service, interval],
        }
        if self._km is not None:
            amounts["passenger_km"] = passengers * self._km[service]
        if self.fares is not None:
            # A journey made wholly on foot leaves its fare to `WALK`, so that none goes missing.
            ridden = sum_by(row, amounts["boardings"])[row] > 0
            claim = np.where(
                ridden, np.maximum(amounts[self.basis], 1e-9 * amounts["boardings"]), passengers
            )
            legs = np.diff(riders.model.paths.routes.path_starts)[riders.splitter.route[row]]
            paid = self.fares[cell] * sum_by(row, passengers)[row] / legs
            amounts["revenue"] = (
                paid * claim / np.maximum(sum_by(row, claim)[row], np.finfo(float).tiny)
            )
        shape = len(self.owners), len(draw.seconds)
        keys = self._owner[line] * shape[1] + interval
        return np.array(
            [
                sum_by(keys, amounts[name], shape[0] * shape[1]).reshape(shape)
                for name in self.measures
            ]
        )

    def table(self, draws: list[Draw], periods: Periods, column: str) -> pl.DataFrame:
        rng = np.random.default_rng(self.riders.model.spec.sampler.seed)
        values = np.array([self._draw(draw, rng) for draw in draws]) @ periods.membership
        totals = values.sum(axis=2, keepdims=True)
        shares = summarise((values / np.where(totals == 0, 1, totals))[None])
        items = pl.DataFrame(
            [(measure, owner) for measure in self.measures for owner in self.owners],
            ["measure", column],
            orient="row",
        )
        table = periods.table(items, values).with_columns(
            share=shares["mean"], share_lower=shares["lower"], share_upper=shares["upper"]
        )
        return table.filter((pl.col(column) != WALK) | (pl.col("mean") > 0))
