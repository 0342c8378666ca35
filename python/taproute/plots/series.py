"""Figures over the day."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from taproute.answers.questions import require_among
from taproute.api.shares import shares
from taproute.network.drawing import PALETTE
from taproute.plots.common import (
    ESTIMATE,
    TRUE,
    Truth,
    chosen,
    draw_band,
    mark_times,
    panels,
    station_id,
    styled,
    with_truth,
)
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
    table = with_truth(opened := as_run(run), "costs", truth).with_columns(
        place=pl.coalesce("station", "from_station")
    )
    table = chosen(table, component=component) if component else table
    table = chosen(table, place=station_id(opened, station)) if station else table
    by_component = [own.partition_by(_COST_KEYS) for own in table.partition_by("component")]
    each = math.ceil(most / len(by_component))
    shown = [rows for own in by_component for rows in own[:: math.ceil(len(own) / each)]][:most]
    figure, every = panels(len(shown), size=(3.8, 2.3))
    for axes, rows in zip(every, shown, strict=True):
        draw_band(axes, rows)
        for at in np.flatnonzero(rows["settled_by"] == "prior"):
            axes.axvspan(at - 0.5, at + 0.5, color="#eceff2", linewidth=0, zorder=0)
        title = in_words("cost", rows.drop("interval").row(0, named=True))
        axes.set(title=textwrap.fill(title.removeprefix("the "), 42), ylabel="seconds")
    figure.legend(
        *every[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


@styled
def coefficients(
    run: RunLike, stations: Sequence[str] = (), *, group: str | None = None, truth: Truth = None
) -> Figure:
    """Each term's coefficient over the day, for some origins: by default the three busiest."""
    table = chosen(with_truth(opened := as_run(run), "coefficients", truth), group=group)
    origins = (
        opened.table("pairs")
        .group_by("origin")
        .agg(pl.sum("trips"))
        .sort("trips", "origin", descending=True)
    )
    given = [stations] if isinstance(stations, str) else stations
    ids = [station_id(opened, name) for name in given] or origins["origin"].head(3).to_list()
    shown = [own.filter(station=station) for own in table.partition_by("term") for station in ids]
    figure, every = panels(len(shown), len(ids), (3.8, 2.3), sharey="row")
    for axes, rows in zip(every, shown, strict=True):
        draw_band(axes, rows)
        axes.set_title(f"{rows['term'][0]}, from {rows['station'][0]}")
    figure.supylabel("utility")
    figure.legend(
        *every[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


@styled
def coefficient_heatmap(
    run: RunLike, statistic: str = "mean", *, group: str | None = None, truth: Truth = None
) -> Figure:
    """Each term by origin and interval: its `mean`, `lower`, `upper` or `sd`."""
    require_among(statistic, ("mean", "lower", "upper", "sd"), "statistic")
    table = chosen(with_truth(as_run(run), "coefficients", truth), group=group)
    names, terms = [statistic], table["term"].unique(maintain_order=True)
    if "truth" in table and statistic == "mean":
        table, names = (
            table.with_columns(error=(pl.col("mean") - pl.col("truth")).abs()),
            ["truth", "mean", "error"],
        )
    stations, intervals = (
        table[key].unique(maintain_order=True).to_list() for key in ("station", "interval")
    )
    figure, every = panels(len(names) * len(terms), len(terms), (4.2, 4.2), sharey=True)
    for axes, (name, term) in zip(
        every, [(name, term) for name in names for term in terms], strict=True
    ):
        rows = table.filter(term=term)
        scale = rows.select(names[:2] if name != "error" else name).to_numpy()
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
    table = chosen(with_truth(as_run(run), "coefficients", truth), group=group)
    labels = table["interval"].unique(maintain_order=True).to_list()
    shown = [
        [chosen(table, term=term, interval=label) for term in (x, y)]
        for label in intervals or labels[len(labels) // 6 :: math.ceil(len(labels) / 3)]
    ]
    figure, every = panels(len(shown), size=(3.8, 3.5), sharex=True, sharey=True)
    for axes, (across, up) in zip(every, shown, strict=True):
        axes.hlines(
            up["mean"], across["lower"], across["upper"], ESTIMATE, alpha=0.2, linewidth=0.7
        )
        axes.vlines(across["mean"], up["lower"], up["upper"], ESTIMATE, alpha=0.2, linewidth=0.7)
        axes.scatter(across["mean"], up["mean"], 12, ESTIMATE, label="mean and 95% intervals")
        if "truth" in table:
            axes.scatter(
                across["truth"], up["truth"], 14, TRUE, marker="x", linewidths=0.7, label="truth"
            )
        axes.set(title=across["interval"][0], xlabel=x, ylabel=y)
    figure.legend(
        *every[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


@styled
def path_shares(run: RunLike, origin: str, destination: str, *, group: str | None = None) -> Figure:
    """How one pair's passengers divide between its paths over the day."""
    by_path = chosen(shares(run, origin, destination), group=group).partition_by("path")
    figure, (axes,) = panels(1, size=(7, 4))
    for rank, rows in enumerate(by_path):
        draw_band(
            axes, rows, PALETTE[rank % len(PALETTE)], f"{rows['path'][0]}: {rows['route'][0]}"
        )
    axes.set(title=f"{origin} to {destination}", ylabel="share, with 95% interval", ylim=(0, 1.02))
    figure.legend(loc="outside lower center", frameon=False)
    return figure
