"""A small railway that has a branch, shared track, a peak-only line and a timed change.

Main   A - B - C - D - E      every 600 s
Main   A - B - F              every 300 s
Twin   A - B - C - D - G      every 200 s, but only from 07:00 to 07:30
Cross  H - C - I - F          every 240 s
"""

import numpy as np
import polars as pl
from taproute.model.railway.labels import quantity_labels

from tests.support import town_model, write_lines

_LINES = {
    "Main/long": "A B C D E",
    "Main/short": "A B F",
    "Twin": "A B C D G",
    "Cross": "H C I F",
}
_HEADWAYS = """line,pattern,start,end,headway_seconds
Main,long,05:00,23:00,600
Main,short,05:00,23:00,300
Twin,,07:00,07:30,200
Cross,,05:00,23:00,240"""
PATHS = {"max_count": 7}
"""The preset's own limits, in place of the town's."""


def write_fork(folder):
    write_lines(folder, _LINES, headways=_HEADWAYS, changes="station,walk_seconds\nF,540")
    return folder


def fork_model(folder, **sections):
    return town_model(data={"network": write_fork(folder)}, paths=PATHS, **sections)


def quantity(model, name, **labels):
    """The positions of the railway's quantities that have this name and these labels."""
    table = quantity_labels(model.railway, model.paths.network).with_row_index()
    return table.filter(quantity=name, **labels)["index"].to_numpy()


def path_of(model, origin, destination):
    """The pair's first path."""
    stations = model.paths.network.stations
    pair = model.paths.pair(*(np.array([stations.index(name)]) for name in (origin, destination)))
    return int(model.paths.pair_starts[pair][0])


def cost_of(model, origin, destination, element):
    """The one cost of this element on the pair's first path."""
    costs = model.routing.matrix[[path_of(model, origin, destination)]].indices
    table = model.costs.with_row_index().filter(pl.col("index").is_in(costs), element=element)
    return table["index"].item()
