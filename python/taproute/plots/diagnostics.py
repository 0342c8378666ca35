"""Figures that show whether a run can be trusted."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from taproute.api.compare import compare
from taproute.diagnostics.convergence import JUDGED
from taproute.diagnostics.predictive_checks import predictive_checks, sample_of
from taproute.network.drawing import PALETTE
from taproute.plots.common import ESTIMATE, TRUE, Truth, panels, styled, with_truth
from taproute.run.folder import open_posterior
from taproute.run.labels import in_words
from taproute.run.reopening import RunLike, as_run, reopen_model, trips_to_check
from taproute.run.stored_draws import stored_draws
from taproute.run.tables import TABLE_OF

_QUANTITIES = ("cost", "coefficient", "link_flow", "sigma")


@styled
def sigma(run: RunLike, *, truth: Truth = None) -> Figure:
    """The posterior of each component's sigma."""
    table = with_truth(opened := as_run(run), "sigma", truth)
    with open_posterior(opened) as posterior:
        draws = posterior["sigma"][:].reshape(-1, len(table))
    figure, every = panels(len(table), 4, (2.9, 2.5))
    for axes, row, own in zip(every, table.to_dicts(), draws.T, strict=True):
        axes.hist(own, 25, density=True, color=ESTIMATE, alpha=0.6)
        axes.set(title=row["component"], xlabel="sigma", yticks=[])
        axes.locator_params("x", nbins=4)
        if row.get("truth") is not None:
            axes.axvline(row["truth"], color=TRUE, linestyle="--", label="truth")
            axes.legend(frameon=False)
    return figure


@styled
def traces(run: RunLike, *, truth: Truth = None) -> Figure:
    """Each chain's draws, for the median and the worst R-hat of each kind of quantity."""
    opened, shown = as_run(run), []
    with open_posterior(opened) as posterior:
        for name in _QUANTITIES:
            table = (
                with_truth(opened, TABLE_OF[name], truth)
                .with_row_index()
                .drop_nulls("r_hat")
                .sort("r_hat")
            )
            for row in table[[len(table) // 2, -1]].to_dicts() if len(table) else ():
                place = np.unravel_index(row["index"], posterior[name].shape[2:])
                shown.append((name, row, posterior[name][:, :, *place]))
    figure, every = panels(len(shown), 2, (5.5, 2))
    for axes, (name, row, chains) in zip(every, shown, strict=True):
        for number, chain in enumerate(chains):
            axes.plot(chain, color=PALETTE[number % len(PALETTE)], linewidth=0.6)
        if row.get("truth") is not None:
            axes.axhline(row["truth"], color=TRUE, linestyle="--")
        axes.set_title(textwrap.fill(f"{in_words(name, row)} (R-hat {row['r_hat']:.3f})", 75))
    figure.supxlabel("draw")
    return figure


@styled
def ess(run: RunLike) -> Figure:
    """Effective sample sizes. The line is what the verdict asks of 99% of them."""
    opened = as_run(run)
    figure, every = panels(len(_QUANTITIES), 4, (2.9, 2.5))
    for axes, name in zip(every, _QUANTITIES, strict=True):
        axes.hist(opened.table(TABLE_OF[name])["ess"].drop_nulls(), 30, color=ESTIMATE, alpha=0.6)
        if wanted := opened.summary["sampler"].get("min_ess"):
            axes.axvline(wanted, color=TRUE, linestyle="--")
        axes.set(title=JUDGED[name], xlabel="effective sample size", xlim=(0, None))
    return figure


@styled
def predictions(run: RunLike) -> Figure:
    """Predicted against observed times, and calibration, on some held-out or fitted trips."""
    model = reopen_model(opened := as_run(run))
    held_out = opened.summary["data"]["held_out"]
    trips = sample_of(trips_to_check(opened, model).read()[0])
    checks = predictive_checks(model, stored_draws(opened, 40), trips)
    figure, (scatter, pit) = panels(2, size=(4.2, 3.8))
    scatter.scatter(checks["predicted"] / 60, checks["observed"] / 60, 3, ESTIMATE, alpha=0.3)
    scatter.axline((0, 0), slope=1, color=TRUE, linewidth=1)
    scatter.set(xlabel="predicted minutes", ylabel="observed minutes")
    pit.hist(checks["pit"], 10, range=(0, 1), density=True, color=ESTIMATE, alpha=0.6, rwidth=0.95)
    pit.axhline(1, color=TRUE, linewidth=1)
    pit.set(xlabel="observed time's predicted quantile", ylabel="density (1 if calibrated)")
    figure.suptitle(f"{len(checks):,} {'held-out' if held_out else 'fitted'} trips")
    return figure


@styled
def scores(runs: Sequence[RunLike], trips: Any = None) -> Figure:
    """Each run's scores less the first's, with two standard errors. Left is better."""
    table = compare(runs, trips)
    figure, every = panels(3, size=(3.6, 1.2 + 0.35 * len(table)), sharey=True)
    for axes, name in zip(every, ("rmse", "mae", "crps"), strict=True):
        axes.errorbar(
            table[f"{name}_difference"],
            range(len(table)),
            xerr=2 * table[f"{name}_se"].fill_null(0),
            fmt="o",
            color=ESTIMATE,
        )
        axes.axvline(0, color=TRUE, linewidth=1)
        axes.set_yticks(range(len(table)), table["run"].to_list())
        axes.set(
            xlabel=f"{name.upper()} less {table[name][0]:.1f} s", ylim=(len(table) - 0.5, -0.5)
        )
    return figure
