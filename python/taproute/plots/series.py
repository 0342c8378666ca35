"""Figures over the day."""

import math
import textwrap
from collections.abc import Sequence
from itertools import product

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from taproute.answers.questions import require_among
from taproute.api.shares import shares
from taproute.network.drawing import PALETTE
from taproute.plots.common import (
    ESTIMATE_COLOUR,
    REFERENCE_COLOUR,
    Truth,
    draw_band,
    mark_times,
    panels,
    select_rows,
    station_id,
    styled,
    with_truth,
)
from taproute.run.folder import Run
from taproute.run.labels import in_words
from taproute.run.reopening import RunLike, as_run

_COST_KEYS = ["component", "station", "from_line", "line", "from_station", "to_station"]
_MOST_STATIONS_LABELLED = 30


@styled
def costs(
    run: RunLike,
    component: str | None = None,
    station: str | None = None,
    *,
    most: int = 12,
    truth: Truth = None,
) -> Figure:
    """Costs over the day, up to `most` of them. Grey marks where the prior settles the value."""
    run = as_run(run)
    table = with_truth(run, "costs", truth)
    table = table.with_columns(place=pl.coalesce("station", "from_station"))
    if component:
        table = select_rows(table, component=component)
    if station:
        table = select_rows(table, place=station_id(run, station))
    shown = _sample_costs(table, most)
    figure, all_axes = panels(len(shown), size=(3.8, 2.3))
    for axes, rows in zip(all_axes, shown, strict=True):
        draw_band(axes, rows)
        for interval in np.flatnonzero(rows["settled_by"] == "prior"):
            axes.axvspan(interval - 0.5, interval + 0.5, color="#eceff2", linewidth=0, zorder=0)
        title = in_words("cost", rows.drop("interval").row(0, named=True))
        axes.set(title=textwrap.fill(title.removeprefix("the "), 42), ylabel="seconds")
    _add_shared_legend(figure, all_axes[0])
    return figure


@styled
def coefficients(
    run: RunLike, stations: Sequence[str] = (), *, group: str | None = None, truth: Truth = None
) -> Figure:
    """Each term's coefficient over the day, for some origins: by default the three busiest."""
    run = as_run(run)
    table = select_rows(with_truth(run, "coefficients", truth), group=group)
    if isinstance(stations, str):
        stations = [stations]
    ids = [station_id(run, name) for name in stations] or _busiest_origins(run, 3)
    shown = []
    for term_rows in table.partition_by("term"):
        shown += [term_rows.filter(station=station) for station in ids]
    figure, all_axes = panels(len(shown), len(ids), (3.8, 2.3), sharey="row")
    for axes, rows in zip(all_axes, shown, strict=True):
        draw_band(axes, rows)
        axes.set_title(f"{rows['term'][0]}, from {rows['station'][0]}")
    figure.supylabel("utility")
    _add_shared_legend(figure, all_axes[0])
    return figure


@styled
def coefficient_heatmap(
    run: RunLike, statistic: str = "mean", *, group: str | None = None, truth: Truth = None
) -> Figure:
    """Each term by origin and interval: its `mean`, `lower`, `upper` or `sd`."""
    require_among(statistic, ("mean", "lower", "upper", "sd"), "statistic")
    table = select_rows(with_truth(as_run(run), "coefficients", truth), group=group)
    terms = table["term"].unique(maintain_order=True)
    stations = table["station"].unique(maintain_order=True).to_list()
    intervals = table["interval"].unique(maintain_order=True).to_list()
    names = [statistic]
    if "truth" in table and statistic == "mean":
        table = table.with_columns(error=(pl.col("mean") - pl.col("truth")).abs())
        names = ["truth", "mean", "error"]
    on_shared_scale = [name for name in names if name != "error"]
    figure, all_axes = panels(len(names) * len(terms), len(terms), (4.2, 4.2), sharey=True)
    for axes, (name, term) in zip(all_axes, product(names, terms), strict=True):
        rows = table.filter(term=term)
        scale = rows.select(name if name == "error" else on_shared_scale).to_numpy()
        image = axes.imshow(
            rows[name].to_numpy().reshape(len(stations), -1),
            cmap="Reds" if name == "error" else "viridis",
            vmin=scale.min(),
            vmax=scale.max(),
            aspect="auto",
            interpolation="nearest",
        )
        step = math.ceil(len(stations) / _MOST_STATIONS_LABELLED)
        axes.set_yticks(range(0, len(stations), step), stations[::step], fontsize=7)
        mark_times(axes, intervals)
        axes.set_title(f"{term}: {'absolute error' if name == 'error' else name}")
        figure.colorbar(image, ax=axes)
    return figure


@styled
def coefficient_scatter(
    run: RunLike,
    x: str = "in_vehicle",
    y: str = "transfer",
    intervals: Sequence[str] = (),
    *,
    group: str | None = None,
    truth: Truth = None,
) -> Figure:
    """Two terms against each other, a point for each origin, with 95% intervals."""
    table = select_rows(with_truth(as_run(run), "coefficients", truth), group=group)
    if not intervals:
        # The middle of each third of the day.
        labels = table["interval"].unique(maintain_order=True).to_list()
        intervals = labels[len(labels) // 6 :: math.ceil(len(labels) / 3)]
    shown = []
    for interval in intervals:
        across = select_rows(table, term=x, interval=interval)
        up = select_rows(table, term=y, interval=interval)
        shown.append((across, up))
    figure, all_axes = panels(len(shown), size=(3.8, 3.5), sharex=True, sharey=True)
    for axes, (across, up) in zip(all_axes, shown, strict=True):
        axes.hlines(
            up["mean"], across["lower"], across["upper"], ESTIMATE_COLOUR, alpha=0.2, linewidth=0.7
        )
        axes.vlines(
            across["mean"], up["lower"], up["upper"], ESTIMATE_COLOUR, alpha=0.2, linewidth=0.7
        )
        axes.scatter(
            across["mean"], up["mean"], 12, ESTIMATE_COLOUR, label="mean and 95% intervals"
        )
        if "truth" in table:
            axes.scatter(
                across["truth"],
                up["truth"],
                14,
                REFERENCE_COLOUR,
                marker="x",
                linewidths=0.7,
                label="truth",
            )
        axes.set(title=across["interval"][0], xlabel=x, ylabel=y)
    _add_shared_legend(figure, all_axes[0])
    return figure


@styled
def path_shares(run: RunLike, origin: str, destination: str, *, group: str | None = None) -> Figure:
    """How one pair's passengers divide between its paths over the day."""
    by_path = select_rows(shares(run, origin, destination), group=group).partition_by("path")
    figure, (axes,) = panels(1, size=(7, 4))
    for rank, rows in enumerate(by_path):
        label = f"{rows['path'][0]}: {rows['route'][0]}"
        draw_band(axes, rows, PALETTE[rank % len(PALETTE)], label)
    axes.set(title=f"{origin} to {destination}", ylabel="share, with 95% interval", ylim=(0, 1.02))
    figure.legend(loc="outside lower center", frameon=False)
    return figure


def _sample_costs(table: pl.DataFrame, most: int) -> list[pl.DataFrame]:
    """The rows of up to `most` costs, evenly spaced within each component."""
    components = table.partition_by("component")
    per_component = math.ceil(most / len(components))
    sample = []
    for component_rows in components:
        component_costs = component_rows.partition_by(_COST_KEYS)
        step = math.ceil(len(component_costs) / per_component)
        sample += component_costs[::step]
    return sample[:most]


def _busiest_origins(run: Run, count: int) -> list[str]:
    origins = run.table("pairs").group_by("origin").agg(pl.sum("trips"))
    return origins.sort("trips", "origin", descending=True)["origin"].head(count).to_list()


def _add_shared_legend(figure: Figure, axes: Axes) -> None:
    """Puts one panel's legend under the figure, to serve them all."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
