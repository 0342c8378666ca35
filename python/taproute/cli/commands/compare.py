"""`taproute compare`: several runs scored on the same trips."""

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
    rows = [["", *(result["run"] for result in results)]]
    for name, (label, decimals) in SCORES.items():
        rows.append([label, *(f"{result[name]:.{decimals}f}" for result in results)])
        differences = ["  against the first", ""]
        errors = ["  standard error", ""]
        for result in results[1:]:
            differences.append(f"{result[f'{name}_difference']:+.{decimals}f}")
            errors.append(f"({result[f'{name}_se'] or 0:.{decimals}f})")
        rows += [differences, errors]
    rows.append(
        ["within the 95% interval", *(f"{result['coverage_95']:.1%}" for result in results)]
    )
    rows.append(["converged", *("yes" if result["converged"] else "no" for result in results)])
    print_table(rows)
