import json
from pathlib import Path
from typing import Annotated

import typer

import taproute
from taproute.cli.options import AsJson, OtherTrips
from taproute.cli.printing import SCORES, print_scored, print_table


def compare(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="The first is the reference.")
    ],
    trips: OtherTrips = None,
    as_json: AsJson = False,
) -> None:
    """Score several runs on the same trips, with standard errors of their differences."""
    results = taproute.compare(runs, trips).to_dicts()
    if as_json:
        print(json.dumps(results, indent=2))
        return
    print_scored(results[0]["trips"], results[0]["scored"])
    rows = [["", *(run["run"] for run in results)]]
    for name, (label, decimals) in SCORES.items():
        rows.append([label, *(f"{run[name]:.{decimals}f}" for run in results)])
        gaps = (f"{run[f'{name}_difference']:+.{decimals}f}" for run in results[1:])
        errors = (f"({run[f'{name}_se'] or 0:.{decimals}f})" for run in results[1:])
        rows += [["  against the first", "", *gaps], ["  standard error", "", *errors]]
    rows.append(["within the 95% interval", *(f"{run['coverage_95']:.1%}" for run in results)])
    rows.append(["converged", *("yes" if run["converged"] else "no" for run in results)])
    print_table(rows)
