"""What each entry of each quantity is: as table columns, and in a planner's words."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from taproute.model.flows import transfers
from taproute.model.model import Model
from taproute.network.network import WALK, Network

_LINK = ["line", "from_station", "to_station"]


@dataclass(frozen=True)
class Dimension:
    name: str
    labels: pl.DataFrame

    def coordinates(self) -> dict[str, NDArray[Any]]:
        """The labels, as `posterior.nc` names and holds them."""
        return {
            self.name
            if column.name == self.name
            else f"{self.name}_{column.name}": column.fill_null("").to_numpy().astype(object)
            for column in self.labels
        }


def link_table(network: Network) -> pl.DataFrame:
    names = network.stations
    links = [(line, names[start], names[end]) for line, start, end in network.ride_seconds]
    return pl.DataFrame(links, schema=_LINK, orient="row")


def dimensions(model: Model) -> dict[str, list[Dimension]]:
    """The axes of each quantity, after chain and draw."""

    def simple(name: str, values: Any) -> Dimension:
        return Dimension(name, pl.DataFrame({name: list(values)}, schema={name: pl.String}))

    interval, term = simple("interval", model.spec.time.labels), simple("term", model.terms)
    costs = model.costs
    groups = model.factorisation.groups
    example = model.draw_prior(np.random.default_rng(0))
    return {
        "cost": [
            Dimension("element", costs.select("component", "station", "from_line", *_LINK)),
            interval,
        ],
        "coefficient": [
            term,
            *([simple("group", groups)] if groups else []),
            simple("station", model.paths.network.stations),
            interval,
        ],
        "baseline": [term],
        "sigma": [simple("component", model.dispersion.components)],
        "parameter": [simple("parameter_name", model.parameters(example))],
        "link_flow": [Dimension("link", link_table(model.paths.network)), interval],
        "transfer_flow": [
            Dimension("transfer", transfers(model).select("station", "from_line", *_LINK)),
            interval,
        ],
    }


def label_table(axes: list[Dimension]) -> pl.DataFrame:
    """A row for each entry, in the order that `ravel` gives."""
    positions = np.indices([len(axis.labels) for axis in axes]).reshape(len(axes), -1)
    return pl.DataFrame(
        [column for axis, own in zip(axes, positions, strict=True) for column in axis.labels[own]]
    )


def in_words(quantity: str, label: dict[str, Any]) -> str:
    if quantity == "sigma":
        return f"the spread (sigma) of {label['component']} times"
    if quantity == "parameter":
        return f"the parameter {label['parameter_name']}"
    if quantity == "coefficient":
        of_group = f" of {label['group']}" if "group" in label else ""
        place = f"from {label['station']} at {label['interval']}"
        return f"the {label['term']} coefficient{of_group} {place}"
    link = f"{label['line']} from {label['from_station']} to {label['to_station']}"
    if quantity == "link_flow":
        what = f"the flow on {link}"
    elif label["component"] == "egress":
        what = f"the egress time from {label['station']}"
    elif label["line"] == WALK:
        what = f"the time to {link}"
    elif label["component"] == "transfer":
        what = f"the time to change from {label['from_line']} onto {link}"
    else:
        what = f"the {label['component']} time for {link}"
    return f"{what} at {label['interval']}" if "interval" in label else what
