"""`taproute scenario`: what a change to the network would do."""

from pathlib import Path
from typing import Annotated, Any

import typer

import taproute
from taproute.cli.options import Demand, Expansion, Overwrite, Period, RunFolder
from taproute.cli.printing import describe_link, print_table


def scenario(
    run: RunFolder,
    change: Annotated[Path, typer.Argument(metavar="CHANGE", help="What to close, slow or add.")],
    out: Annotated[Path | None, typer.Option(help="A folder for the tables.")] = None,
    period: Period = None,
    expansion: Expansion = "1",
    demand: Demand = None,
    overwrite: Overwrite = False,
) -> None:
    """Predict flows and journey times if a link, station or line is closed, slowed or added."""
    comparison = taproute.scenario(
        run,
        change,
        out,
        period=period or (),
        expansion=expansion,
        demand=demand,
        overwrite=overwrite,
    )
    _print_summary(comparison.summary)
    where = f"Wrote {out}." if out else "For the tables, pass --out."
    print(f"Crowding and changes in demand are not modelled. {where}")


def _print_summary(summary: dict[str, Any]) -> None:
    rows = [["Largest changes in flow", "before", "change", "95% interval"]]
    for link in summary["largest_changes"]:
        rows.append(
            [
                describe_link(link),
                f"{link['before_mean']:,.0f}",
                f"{link['change_mean']:+,.0f}",
                f"{link['change_lower']:+,.0f} to {link['change_upper']:+,.0f}",
            ]
        )
    print_table(rows)
    journey = (
        "\nThe mean journey goes from {before_mean:,.0f} s to {mean:,.0f} s: "
        "{change_mean:+.1f} s ({change_lower:+.1f} to {change_upper:+.1f})."
    )
    print(journey.format(**summary["journey_seconds"]))
    stranded = "{stranded_trips:,.0f} of {trips:,.0f} trips are stranded, with no path."
    print(stranded.format(**summary))
