"""Figures on the network."""

from collections import Counter

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from taproute.arrays import Floats
from taproute.network.drawing import line_colours, station_positions
from taproute.plots.common import (
    Truth,
    busiest_interval,
    panels,
    select_rows,
    stored_network,
    styled,
    with_truth,
)
from taproute.run.folder import Run
from taproute.run.reopening import RunLike, as_run

_MOST_LABELLED = 60
_COLOUR_MAP = "viridis_r"
_TITLES = {
    "mean": "posterior mean",
    "sd": "posterior sd",
    "lower": "2.5% quantile",
    "upper": "97.5% quantile",
    "prior_mean": "prior mean",
    "prior_sd": "prior sd",
    "truth": "truth",
}
"""The title of each column's panel, in the order that panels are shown."""


class _Canvas:
    """A run's network, laid out for drawing on."""

    def __init__(self, run: Run) -> None:
        self.network = stored_network(run)
        self.points, _ = station_positions(self.network)
        self.extent = np.ptp(self.points, axis=0)
        self._mark_size = 900 / (len(self.points) + 10) + 6

    def panels(self, count: int, columns: int, width: float = 5.0) -> tuple[Figure, list[Axes]]:
        """A new figure of empty maps, each with the tracks in grey."""
        height = width * np.clip(self.extent[1] / max(self.extent[0], 1e-9), 0.4, 1.2)
        figure, all_axes = panels(count, columns, (width, 0.85 * height + 0.6))
        tracks = [self.points[list(edge)] for edge in self.network.graph.edges]
        for axes in all_axes:
            axes.add_collection(LineCollection(tracks, colors="#ccd3db", linewidths=0.6, zorder=0))
            axes.set(aspect="equal")
            axes.set_axis_off()
            axes.autoscale()
        return figure, all_axes

    def station_points(self, stations: pl.Series) -> Floats:
        return self.points[[self.network.find.exact[station] for station in stations]]

    def link_lines(self, rows: pl.DataFrame) -> list[Floats]:
        """The two ends of each row's link.

        Each direction is drawn on its right-hand side, and parallel lines further out.
        """
        start = self.station_points(rows["from_station"])
        end = self.station_points(rows["to_station"])
        lanes_taken: Counter[tuple[str, str]] = Counter()
        lanes = []
        for ends in rows.select("from_station", "to_station").rows():
            lanes.append(lanes_taken[ends] + 0.5)
            lanes_taken[ends] += 1
        along = end - start
        length = np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
        right = along[:, ::-1] * [1, -1] / length
        shift = right * np.array(lanes)[:, None] * self.extent.max() / (110 + len(self.points))
        return list(np.stack([start + shift, end + shift], axis=1))

    def side_by_side(
        self,
        rows: pl.DataFrame,
        scale_groups: list[list[str]],
        *,
        unit: str,
        title: str,
        columns: int,
        on_links: bool,
    ) -> Figure:
        """A map for each column that `scale_groups` names. Those of a group share their scale."""
        scales = {}
        for names in scale_groups:
            values = rows.select(names).to_numpy()
            for name in names:
                scales[name] = Normalize(values.min(), values.max())
        shown = [name for name in _TITLES if name in scales]
        figure, all_axes = self.panels(len(shown), columns)
        draw = self._draw_on_links if on_links else self._draw_on_stations
        for axes, name in zip(all_axes, shown, strict=True):
            drawn = draw(axes, rows, rows[name].to_numpy(), scales[name])
            figure.colorbar(drawn, ax=axes, label=unit, shrink=0.7)
            axes.set_title(_TITLES[name])
        figure.suptitle(title)
        return figure

    def _draw_on_links(
        self, axes: Axes, rows: pl.DataFrame, values: Floats, scale: Normalize
    ) -> Collection:
        widths = (0.3 + np.asarray(scale(values))) * self._mark_size / 12
        lines = LineCollection(
            self.link_lines(rows), array=values, norm=scale, cmap=_COLOUR_MAP, linewidths=widths
        )
        return axes.add_collection(lines)

    def _draw_on_stations(
        self, axes: Axes, rows: pl.DataFrame, values: Floats, scale: Normalize
    ) -> Collection:
        x, y = self.station_points(rows["station"]).T
        return axes.scatter(x, y, c=values, norm=scale, cmap=_COLOUR_MAP, s=1.5 * self._mark_size)


def _columns_present(rows: pl.DataFrame, *names: str) -> list[str]:
    return [name for name in names if name in rows]


@styled
def network(run: RunLike, *, labels: bool | None = None) -> Figure:
    """The lines and stations. By default, a large network has no station labels."""
    run = as_run(run)
    canvas = _Canvas(run)
    figure, (axes,) = canvas.panels(1, 1, 9)
    colours = line_colours(canvas.network)
    links = select_rows(run.table("link_flows"), interval=None)
    axes.add_collection(
        LineCollection(canvas.link_lines(links), colors=[colours[line] for line in links["line"]])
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
    if labels is None:
        labels = len(canvas.points) <= _MOST_LABELLED
    if labels:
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
    run = as_run(run)
    interval = interval or busiest_interval(run)
    rows = select_rows(with_truth(run, "link_flows", truth), interval=interval)
    means = _columns_present(rows, "mean", "truth")
    sds = ["sd"]
    if prior:
        means.append("prior_mean")
        sds.append("prior_sd")
    return _Canvas(run).side_by_side(
        rows.fill_null(0),
        [means, sds],
        unit="trips",
        title=f"Link flows at {interval}",
        columns=2 if prior else 3,
        on_links=True,
    )


@styled
def cost_map(
    run: RunLike, component: str = "ride", interval: str | None = None, *, truth: Truth = None
) -> Figure:
    """One component's costs. A link or a station that has several shows their mean."""
    run = as_run(run)
    interval = interval or busiest_interval(run)
    rows = select_rows(with_truth(run, "costs", truth), component=component, interval=interval)
    # A railway's boardings are labelled by where their trains go, which need not be the next stop.
    is_railway = (run.folder / "tables" / "railway.csv").exists()
    on_links = component == "ride" if is_railway else not rows["line"].has_nulls()
    if on_links:
        places = rows.group_by("line", "from_station", "to_station", maintain_order=True)
    else:
        places = rows.group_by(pl.coalesce("station", "from_station"), maintain_order=True)
    rows = places.agg(pl.col(pl.Float64).mean())
    return _Canvas(run).side_by_side(
        rows.fill_null(0),
        [_columns_present(rows, "mean", "truth"), ["sd"]],
        unit="seconds",
        title=f"{component} costs at {interval}",
        columns=3,
        on_links=on_links,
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
    run = as_run(run)
    interval = interval or busiest_interval(run)
    rows = select_rows(
        with_truth(run, "coefficients", truth), term=term, interval=interval, group=group
    )
    return _Canvas(run).side_by_side(
        rows,
        [_columns_present(rows, "mean", "lower", "upper", "truth")],
        unit="utility",
        title=f"The {rows['term'][0]} coefficient at {interval}",
        columns=2 if "truth" in rows else 3,
        on_links=False,
    )
