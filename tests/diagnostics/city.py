"""A ten-station metro with trips that are not from the model, in which tests plant faults."""

import networkx as nx
import numpy as np
import polars as pl

from tests.support import write_network

LINES = {
    "Red": ("Ash Birch Cedar Dale Elm Fir", 150),
    "Blue": ("Gorse Birch Holly Elm Ivy", 160),
    "Green": ("Cedar Holly Juniper", 130),
}
HOUR = 3600


def write_city(folder, lines=LINES, **files):
    rows = ["line,sequence,station,run_seconds"]
    for line, (stops, seconds) in lines.items():
        for position, stop in enumerate(stops.split()):
            link_seconds = seconds[position - 1] if isinstance(seconds, list) else seconds
            rows.append(f"{line},{position},{stop},{link_seconds if position else ''}")
    write_network(folder, lines="\n".join(rows), **files)
    return folder


def draw_trips(count=3000, lines=LINES, hours=(7, 9), seed=1):
    """Everyone takes the quickest route, with a uniform wait for each train. Times are seconds."""
    graph = nx.DiGraph()
    for line, (stops, seconds) in lines.items():
        for start, end in nx.utils.pairwise(stops.split()):
            graph.add_edge((line, start), (line, end), weight=seconds)
            graph.add_edge((line, end), (line, start), weight=seconds)
        for stop in stops.split():
            graph.add_edge(stop, (line, stop), weight=200)
            graph.add_edge((line, stop), stop, weight=0)
    routes = dict(nx.all_pairs_dijkstra(graph))
    stations = sorted(node for node in graph if isinstance(node, str))
    rng = np.random.default_rng(seed)
    rows = []
    for origin, destination in rng.choice(stations, (count, 2)).tolist():
        seconds, route = (of_origin.get(destination) for of_origin in routes[origin])
        if seconds:
            boardings = sum(isinstance(node, str) for node in route) - 1
            seconds += rng.uniform(-120, 120, boardings).sum() + rng.normal(70, 25)
            tap_in = int(rng.integers(HOUR * hours[0], HOUR * hours[1]))
            rows.append((origin, destination, tap_in, tap_in + round(seconds)))
    return pl.DataFrame(rows, ["origin", "destination", "tap_in", "tap_out"], orient="row")


def city_spec(network, trips, hours=("07:00", "09:00"), **data):
    data |= {"network": network, "trips": trips, "time_format": "seconds"}
    return {"data": data, "time": {"start": hours[0], "end": hours[1]}}


def with_fast_clock(trips, station, seconds):
    return trips.with_columns(
        pl.col("tap_in") + seconds * (pl.col("origin") == station),
        pl.col("tap_out") + seconds * (pl.col("destination") == station),
    )
