"""The report's figures for the network as a whole."""

from typing import Any

import numpy as np
import polars as pl

from taproute.arrays import Floats, Ints
from taproute.model.flows import transfers
from taproute.model.model import Model
from taproute.network.drawing import line_colours, station_positions
from taproute.network.network import WALK, Network
from taproute.run.folder import Run
from taproute.run.labels import in_words
from taproute.run.statistics import summarise
from taproute.run.stored_draws import summed_draws

BAND = ("mean", "lower", "upper")
_BUSIEST = 12


def rounded(values: Any) -> Ints:
    return np.rint(np.nan_to_num(np.asarray(values, float))).astype(np.int64)


def whole(values: Any) -> list[Any]:
    """Whole numbers pack far smaller."""
    return rounded(values).tolist()


def _bands(table: pl.DataFrame, *shape: int) -> dict[str, Floats]:
    return {key: table[key].to_numpy().reshape(shape) for key in BAND}


def _named(table: pl.DataFrame, network: Network) -> pl.DataFrame:
    columns = pl.selectors.by_name("station", "from_station", "to_station", require_all=False)
    return table.with_columns(columns.replace(network.stations, station_names(network)))


def station_names(network: Network) -> list[str]:
    """With its id, where a name is not a station's own."""
    return [
        name if network.find.exact.get(name) == at else f"{name} ({network.stations[at]})"
        for at, name in enumerate(network.names)
    ]


def network_figures(run: Run, model: Model) -> dict[str, Any]:
    """Each link's flows have a last column for the whole day."""
    network, intervals = model.paths.network, model.spec.time.labels
    links, colours = list(network.ride_seconds), line_colours(network)
    points, schematic = station_positions(network)
    day = summarise(summed_draws(run, "link_flow")[None])
    flows = _bands(run.table("link_flows"), len(links), len(intervals))
    position, names = {link: at for at, link in enumerate(links)}, station_names(network)
    patterns = {
        (own.line, own.stops): own
        for own in sorted(network.patterns, key=lambda own: (own.line, -len(own.stops)))
    }
    return {
        "intervals": intervals,
        "end": model.spec.time.end,
        "stations": names,
        "points": points.round(3).tolist(),
        "schematic": schematic,
        "lines": list(colours.items()),
        "links": [(list(colours).index(line), start, end) for line, start, end in links],
        "walks": [link[1:] for link in network.walk_seconds if link.start < link.end],
        "flows": {key: whole(np.c_[flows[key], day[key]]) for key in BAND},
        "profiles": [[position[link] for link in own.links] for own in patterns.values()],
    }


def busiest(run: Run, model: Model) -> dict[str, list[dict[str, Any]]]:
    network, changes = model.paths.network, transfers(model)
    links = _named(pl.DataFrame(run.summary["busiest_links"]), network).head(_BUSIEST).to_dicts()
    if not (is_change := (changes["line"] != WALK).to_numpy()).any():
        return {"links": links, "interchanges": []}
    draws = summed_draws(run, "transfer_flow")[:, is_change, 0]
    stations, place = np.unique(changes["station"].filter(is_change), return_inverse=True)
    totals = summarise((draws @ np.eye(len(stations))[place])[None])
    table = _named(pl.DataFrame({"station": stations.tolist(), **totals}), network)
    return {
        "links": links,
        "interchanges": table.sort("mean", descending=True, maintain_order=True)
        .head(_BUSIEST)
        .to_dicts(),
    }


def cost_figures(run: Run, model: Model) -> dict[str, Any]:
    table, shape = run.table("costs"), (len(model.costs), len(model.spec.time.labels))
    network = model.paths.network
    labels = _named(model.costs, network).to_dicts()
    places = model.costs.select(pl.coalesce("station", "from_station")).to_series()
    return {
        "labels": [in_words("cost", label).removeprefix("the ") for label in labels],
        "stations": [network.find.exact[place] for place in places],
        "components": model.costs["component"].to_list(),
        "by_prior": whole((table["settled_by"] == "prior").to_numpy().reshape(shape)),
        **{key: whole(own) for key, own in _bands(table, *shape).items()},
    }


def coefficient_figures(run: Run, model: Model) -> dict[str, Any]:
    """In thousandths."""
    groups, sizes = (
        model.factorisation.groups,
        (len(model.paths.network.stations), len(model.spec.time.labels)),
    )
    terms = [
        f"{term}, {group}" if groups else term for term in model.terms for group in groups or [""]
    ]
    bands = _bands(run.table("coefficients"), len(terms), *sizes)
    return {"terms": terms, **{key: whole(1000 * own) for key, own in bands.items()}}
