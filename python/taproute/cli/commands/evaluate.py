"""`taproute evaluate`: how well a run predicts travel times."""

import json
from pathlib import Path
from typing import Annotated

import typer

import taproute
from taproute.cli.options import AsJson, OtherTrips, Overwrite, RunFolder
from taproute.cli.printing import SCORES, print_scored, print_table


def evaluate(
    run: RunFolder,
    trips: OtherTrips = None,
    out: Annotated[Path | None, typer.Option(help="A CSV file for each trip's prediction.")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Score a run's predicted travel times, on its held-out trips unless given others."""
    scores = taproute.evaluate(run, trips, out, overwrite=overwrite)
    if as_json:
        print(json.dumps(scores, indent=2))
        return
    print_scored(scores["trips"], scores["scored"])
    for reason, count in scores["rejected"].items():
        print(f"  {count:,} more rejected: {reason}")
    rows = [[label, f"{scores[name]:.{decimals}f}"] for name, (label, decimals) in SCORES.items()]
    for level in (50, 80, 95):
        rows.append([f"within the {level}% interval", f"{scores[f'coverage_{level}']:.1%}"])
    print_table(rows)
    tenths = " ".join(f"{fraction:.1%}" for fraction in scores["pit"])
    print(f"\nPIT by tenth (10% each if calibrated): {tenths}")
