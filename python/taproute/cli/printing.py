"""Results as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl

    from taproute import Run

SCORES = {
    "rmse": ("RMSE (s)", 2),
    "mae": ("MAE (s)", 2),
    "crps": ("CRPS (s)", 2),
    "log_score": ("log score", 4),
}
_WIDTH = 100
_BUSIEST_SHOWN, _ROWS_SHOWN = 5, 50
_UNITS = {"link_flows": "trips", "transfer_flows": "trips", "costs": "s", "coefficients": "/min"}


def print_table(rows: Sequence[Sequence[str]], labels: int = 1) -> None:
    """The first `labels` columns align left, the others right."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    print()
    for row in rows:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        cells = (row[at] + gap if at < labels else gap + row[at] for at, gap in enumerate(gaps))
        print("  ".join(cells).rstrip())


def print_answer(table: pl.DataFrame, out: Path | None) -> None:
    if out:
        print(f"Wrote {len(table):,} rows to {out}.")
        return

    def shown(name: str, value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.1%}" if name.startswith("share") else f"{value:,.1f}"
        return str(value)

    rows = [list(map(shown, table.columns, row)) for row in table.head(_ROWS_SHOWN).rows()]
    print_table([table.columns, *rows], sum(not kind.is_numeric() for kind in table.dtypes))
    if len(table) > _ROWS_SHOWN:
        print(f"and {len(table) - _ROWS_SHOWN:,} more rows. To get them all, pass --out FILE.")


def print_scored(trips: int, origin: str) -> None:
    caution = " The fit has seen them, so scores flatter: set [holdout] or pass --trips."
    print(f"Scored on {trips:,} {origin} trips.{caution if origin == 'fitted' else ''}")


def print_recovery(summary: dict[str, Any]) -> None:
    scores = [
        [
            name.replace("_", " "),
            f"{score['count']:,}",
            f"{score['coverage_95']:.1%}",
            f"{score['rmse']:.3g} {_UNITS.get(name, '')}".rstrip(),
            f"{score['prior_rmse']:.3g} trips" if "prior_rmse" in score else "",
        ]
        for name, score in summary["recovery"].items()
    ]
    print_table([["Against the truth", "values", "in 95% interval", "RMSE", "prior RMSE"], *scores])


def print_identifiability(found: dict[str, Any]) -> None:
    settled = (
        f"{share:.0%} of {name}" for name, share in found["share_of_costs_settled_by_data"].items()
    )
    text = f"The trips, more than the prior, settle {', '.join(settled)} costs."
    if found["pairs_with_a_choice"]:
        text += (
            " Times help tell paths apart for {pairs_separable:,} of the {pairs_with_a_choice:,} "
            "pairs with a choice; for the others, flows rest on the choice model."
        ).format(**found)
    print("\n" + textwrap.fill(text, _WIDTH))


def print_mixing(summary: dict[str, Any]) -> None:
    from taproute.diagnostics.convergence import JUDGED

    rows = [["Mixing", "R-hat, 99% below", "worst", "ESS, median", "99% above", "tail, 99% above"]]
    for name, group in summary["diagnostics"]["groups"].items():
        if group["quantities"]:
            r_hats = (f"{group[key] or float('inf'):.3f}" for key in ("r_hat_99", "r_hat_max"))
            sizes = (
                f"{group[key]:,.0f}" for key in ("ess_bulk_median", "ess_bulk_01", "ess_tail_01")
            )
            rows.append([JUDGED[name], *r_hats, *sizes])
    print_table(rows)
    groups = [group for group in summary["diagnostics"]["groups"].values() if group["quantities"]]
    if groups:
        worst = max(groups, key=lambda group: group["r_hat_max"] or float("inf"))
        print(f"The chains agree least on {worst['worst']}.")


def print_verdict(summary: dict[str, Any]) -> None:
    warnings = [*summary["data"]["warnings"], *summary["warnings"]]
    for text in [
        *(f"Warning: {warning}" for warning in warnings),
        summary["diagnostics"]["verdict"],
    ]:
        print("\n" + textwrap.fill(text, _WIDTH))


def print_run(run: Run, out: Path) -> None:
    summary = run.summary
    busiest = [
        [
            f"{link['line']}: {link['from_station']} to {link['to_station']}",
            f"{link['mean']:,.0f}",
            f"{link['lower']:,.0f} to {link['upper']:,.0f}",
        ]
        for link in summary["busiest_links"][:_BUSIEST_SHOWN]
    ]
    print_table([["Busiest links", "trips", "95% interval"], *busiest])
    if "recovery" in summary:
        print_recovery(summary)
    print_identifiability(summary["identifiability"])
    print_mixing(summary)
    print(f"\nWrote {out} in {summary['timings']['total_seconds']:.0f} s.", end=" ")
    print(f"Open {out / 'report.html'}; link flows are in {out / 'tables' / 'link_flows.csv'}.")
    print_verdict(summary)
