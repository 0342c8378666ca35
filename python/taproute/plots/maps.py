"""Figures on the network."""

from collections import Counter

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from taproute.arrays import Floats
from taproute.network.drawing import line_colours, station_positions
from taproute.plots.common import (
    Truth,
    busiest_interval,
    chosen,
    network_of,
    panels,
    styled,
    with_truth,
)
from taproute.run.folder import Run
from taproute.run.reopening import RunLike, as_run

_MOST_LABELLED = 60
_TITLES = {
    "mean": "posterior mean",
    "sd": "posterior sd",
    "lower": "2.5% quantile",
    "upper": "97.5% quantile",
    "prior_mean": "prior mean",
    "prior_sd": "prior sd",
    "truth": "truth",
}


class _Canvas:
    def __init__(self, run: Run) -> None:
        self.network = network_of(run)
        self.points, _ = station_positions(self.network)
        self.extent = np.ptp(self.points, axis=0)

    def panels(self, count: int, columns: int, width: float = 5.0) -> tuple[Figure, list[Axes]]:
        height = width * np.clip(self.extent[1] / max(self.extent[0], 1e-9), 0.4, 1.2)
        figure, every = panels(count, columns, (width, 0.85 * height + 0.6))
        tracks = [self.points[list(edge)] for edge in self.network.graph.edges]
        for axes in every:
            axes.add_collection(LineCollection(tracks, colors="#ccd3db", linewidths=0.6, zorder=0))
            axes.set(aspect="equal")
            axes.set_axis_off()
            axes.autoscale()
        return figure, every

    def at(self, stations: pl.Series) -> Floats:
        return self.points[[self.network.find.exact[station] for station in stations]]

    def segments(self, rows: pl.DataFrame) -> list[Floats]:
        """Each direction on its right-hand side, and parallel lines further out."""
        start, end, seen = (
            self.at(rows["from_station"]),
            self.at(rows["to_station"]),
            Counter[tuple[str, str]](),
        )
        lanes = []
        for ends in rows.select("from_station", "to_station").rows():
            lanes.append(seen[ends] + 0.5)
            seen[ends] += 1
        right = (
            (end - start)[:, ::-1]
            * [1, -1]
            / np.maximum(np.linalg.norm(end - start, axis=1, keepdims=True), 1e-9)
        )
        shift = right * np.array(lanes)[:, None] * self.extent.max() / (110 + len(self.points))
        return list(np.stack([start + shift, end + shift], axis=1))

    def compare(
        self,
        rows: pl.DataFrame,
        groups: list[list[str]],
        unit: str,
        title: str,
        columns: int,
        on_links: bool,
    ) -> Figure:
        """A panel for each column of `rows`. Those of a group share their scale."""
        scales = {
            name: Normalize(
                rows.select(group).to_numpy().min(), rows.select(group).to_numpy().max()
            )
            for group in groups
            for name in group
        }
        order = [name for name in _TITLES if name in scales]
        figure, every = self.panels(len(order), columns)
        size = 900 / (len(self.points) + 10) + 6
        for axes, name in zip(every, order, strict=True):
            values = rows[name].to_numpy()
            if on_links:
                widths = (0.3 + np.asarray(scales[name](values))) * size / 12
                drawn = axes.add_collection(
                    LineCollection(
                        self.segments(rows),
                        array=values,
                        norm=scales[name],
                        cmap="viridis_r",
                        linewidths=widths,
                    )
                )
            else:
                x, y = self.at(rows["station"]).T
                drawn = axes.scatter(
                    x, y, c=values, norm=scales[name], cmap="viridis_r", s=1.5 * size
                )
            figure.colorbar(drawn, ax=axes, label=unit, shrink=0.7)
            axes.set_title(_TITLES[name])
        figure.suptitle(title)
        return figure


@styled
def network(run: RunLike, *, labels: bool | None = None) -> Figure:
    """The lines and stations. By default, a large network has no station labels."""
    canvas = _Canvas(as_run(run))
    figure, (axes,) = canvas.panels(1, 1, 9)
    colours = line_colours(canvas.network)
    links = chosen(as_run(run).table("link_flows"), interval=None)
    axes.add_collection(
        LineCollection(canvas.segments(links), colors=[colours[line] for line in links["line"]])
    )
    axes.scatter(
        canvas.points[:, 0],
        canvas.points[:, 1],
        s=12,
        color="white",
        edgecolor="black",
        linewidth=0.6,
        zorder=3,
    )
    if len(canvas.points) <= _MOST_LABELLED if labels is None else labels:
        for name, point in zip(canvas.network.names, canvas.points, strict=True):
            axes.annotate(name, point, (4, 5), textcoords="offset points", fontsize=7, rotation=30)
    handles = [axes.plot([], [], color=colour)[0] for colour in colours.values()]
    figure.legend(handles, list(colours), loc="outside lower center", ncols=6, frameon=False)
    return figure


@styled
def flow_map(
    run: RunLike, interval: str | None = None, *, prior: bool = False, truth: Truth = None
) -> Figure:
    """Link flows and their sd, by default in the busiest interval. `prior` adds the assignment
    that ignores each trip's own time."""
    opened = as_run(run)
    interval = interval or busiest_interval(opened)
    rows = chosen(with_truth(opened, "link_flows", truth), interval=interval)
    levels = ["mean", *["prior_mean"] * prior, *["truth"] * ("truth" in rows)]
    groups = [levels, ["sd", *["prior_sd"] * prior]]
    return _Canvas(opened).compare(
        rows.fill_null(0), groups, "trips", f"Link flows at {interval}", 2 if prior else 3, True
    )


@styled
def cost_map(
    run: RunLike, component: str = "ride", interval: str | None = None, *, truth: Truth = None
) -> Figure:
    """One component's costs. A link that several changes lead to shows their mean."""
    opened = as_run(run)
    interval = interval or busiest_interval(opened)
    rows = chosen(with_truth(opened, "costs", truth), component=component, interval=interval)
    on_links = not rows["line"].has_nulls()
    places = (
        ["line", "from_station", "to_station"]
        if on_links
        else [pl.coalesce("station", "from_station")]
    )
    rows = rows.group_by(places, maintain_order=True).agg(pl.col(pl.Float64).mean())
    groups = [["mean", *["truth"] * ("truth" in rows)], ["sd"]]
    return _Canvas(opened).compare(
        rows.fill_null(0), groups, "seconds", f"{component} costs at {interval}", 3, on_links
    )


@styled
def coefficient_map(
    run: RunLike,
    term: str | None = None,
    interval: str | None = None,
    *,
    group: str | None = None,
    truth: Truth = None,
) -> Figure:
    """A coefficient by origin: its mean and the ends of its 95% interval."""
    opened = as_run(run)
    interval = interval or busiest_interval(opened)
    rows = chosen(
        with_truth(opened, "coefficients", truth), term=term, interval=interval, group=group
    )
    shown = ["mean", "lower", "upper", *["truth"] * ("truth" in rows)]
    return _Canvas(opened).compare(
        rows,
        [shown],
        "utility",
        f"The {rows['term'][0]} coefficient at {interval}",
        2 if "truth" in rows else 3,
        False,
    )
