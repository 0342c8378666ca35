"""What the figures share: their style, and tables with the truth beside them."""

import math
import os
from collections.abc import Callable, Sequence
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib.pyplot as plt
import polars as pl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from taproute.answers.questions import find_station
from taproute.errors import InputError, suggest
from taproute.network.drawing import PALETTE
from taproute.network.network import Network
from taproute.network.sources import read_network
from taproute.run.folder import Run, read_results

Truth = str | os.PathLike[str] | None
Arguments = ParamSpec("Arguments")
ESTIMATE_COLOUR = PALETTE[0]
REFERENCE_COLOUR = "#1f2933"
"""For true values, and for the lines that a result is judged against."""
_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "PingFang SC",
    "Microsoft YaHei",
    "Malgun Gothic",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
)
"""Fonts that have Chinese, Japanese or Korean letters."""


@cache
def _fallback_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _WIDE_FONTS if name in installed]


def styled(plot: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Makes a plot in the common style.

    A name such as `$x$` stays text, and Chinese names find a font if there is one.
    """

    @wraps(plot)
    def in_style(*arguments: Arguments.args, **options: Arguments.kwargs) -> Figure:
        style: Any = {
            "text.parse_math": False,
            "text.usetex": False,
            "font.family": [*plt.rcParams["font.family"], *_fallback_fonts()],
            "font.size": 9,
            "axes.titlesize": 9,
            "axes.spines.top": False,
            "axes.spines.right": False,
        }
        with plt.rc_context(style):
            figure = plot(*arguments, **options)
            figure.draw_without_rendering()  # Tick labels are made only now.
        return figure

    return in_style


def panels(
    count: int, columns: int = 3, size: tuple[float, float] = (3.8, 2.7), **options: Any
) -> tuple[Figure, list[Axes]]:
    """A new figure with a grid of `count` panels, each of `size` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure, grid = plt.subplots(
        rows,
        columns,
        figsize=(size[0] * columns, size[1] * rows),
        layout="constrained",
        squeeze=False,
        **options,
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def stored_network(run: Run) -> Network:
    return read_network(run.folder / "network")


def station_id(run: Run, name: str) -> str:
    """The id of the station with this id, name or alias."""
    network = stored_network(run)
    return network.stations[find_station(run, network, name)]


def with_truth(run: Run, name: str, truth: Truth) -> pl.DataFrame:
    """The run's table, with a `truth` column if there is one to be had."""
    table = run.table(name)
    folder = Path(truth or run.folder / "simulation")
    if truth is None and not folder.exists():
        return table
    if (folder / "truth").is_dir():
        folder = folder / "truth"
    true_values = read_results(folder / f"{name}.csv")
    keys = [column for column in true_values.columns if column != "truth"]
    return table.join(true_values, on=keys, how="left", nulls_equal=True, maintain_order="left")


def select_rows(table: pl.DataFrame, **values: str | None) -> pl.DataFrame:
    """The rows with these values. None stands for the first value of a column, if it is there."""
    for column, value in values.items():
        if column in table:
            valid = table[column].drop_nulls().unique(maintain_order=True).to_list()
        elif value is None:
            continue
        else:
            valid = []
        wanted = value or valid[0]
        if wanted not in valid:
            raise InputError(f"There is no {column} {wanted!r} to plot. {suggest(wanted, valid)}")
        table = table.filter(pl.col(column) == wanted)
    return table


def busiest_interval(run: Run) -> str:
    """The label of the interval whose link flows add up to the most."""
    totals = run.table("link_flows").group_by("interval", maintain_order=True).agg(pl.sum("mean"))
    return totals["interval"][totals["mean"].arg_max() or 0]


def mark_times(axes: Axes, labels: Sequence[str]) -> None:
    """Labels the x axis with up to four of the intervals."""
    step = math.ceil(len(labels) / 4)
    axes.set_xticks(range(0, len(labels), step), labels[::step])


def draw_band(
    axes: Axes,
    rows: pl.DataFrame,
    colour: str = ESTIMATE_COLOUR,
    label: str = "mean and 95% interval",
) -> None:
    """Draws a mean over the day, its 95% band and any truth, from a row for each interval."""
    times = range(len(rows))
    marker = "o" if len(rows) == 1 else ""
    axes.fill_between(times, rows["lower"], rows["upper"], color=colour, alpha=0.2, linewidth=0)
    axes.plot(times, rows["mean"], color=colour, marker=marker, label=label)
    if "truth" in rows:
        axes.plot(
            times,
            rows["truth"],
            color=REFERENCE_COLOUR,
            marker=marker,
            linestyle="--",
            linewidth=1,
            label="truth",
        )
    mark_times(axes, rows["interval"].to_list())
