"""Results as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from taproute import Run

_WIDTH = 100
_BUSIEST_SHOWN = 5
_UNITS = {"link_flows": "trips", "transfer_flows": "trips", "costs": "s", "coefficients": "/min"}


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first row is the header. The first column is text; the others align right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for first, *rest in rows:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        print("  ".join([first.ljust(widths[0]), *cells]).rstrip())


def print_run(run: Run, out: Path) -> None:
    from taproute.results.convergence import JUDGED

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
        header = ["Against the truth", "values", "in 95% interval", "RMSE", "RMSE without times"]
        print_table([header, *scores])
    mixing = [
        [
            JUDGED[name],
            *(str(group[key]) for key in ("r_hat_99", "r_hat_max")),
            *(f"{group[key]:,.0f}" for key in ("ess_bulk_median", "ess_bulk_01")),
        ]
        for name, group in summary["diagnostics"]["groups"].items()
        if group["quantities"]
    ]
    print_table([["Mixing", "R-hat, 99% below", "worst", "ESS, median", "99% above"], *mixing])
    print(f"\nWrote {out} in {summary['timings']['total_seconds']:.0f} s.", end=" ")
    print(f"Link flows are in {out / 'tables' / 'link_flows.csv'}.\n")
    print(textwrap.fill(run.verdict, _WIDTH))
