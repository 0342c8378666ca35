from pathlib import Path
from typing import Annotated

import typer

import taproute
from taproute.cli.options import Demand, Expansion, Overwrite, Period, RunFolder
from taproute.cli.printing import print_table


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
    found = taproute.scenario(
        run,
        change,
        out,
        period=period or (),
        expansion=expansion,
        demand=demand,
        overwrite=overwrite,
    )
    rows = [
        [
            "{line}: {from_station} to {to_station}".format(**link),
            "{before_mean:,.0f}".format(**link),
            "{change_mean:+,.0f}".format(**link),
            "{change_lower:+,.0f} to {change_upper:+,.0f}".format(**link),
        ]
        for link in found.summary["largest_changes"]
    ]
    print_table([["Largest changes in flow", "before", "change", "95% interval"], *rows])
    print(
        "\nThe mean journey goes from {before_mean:,.0f} s to {mean:,.0f} s: "
        "{change_mean:+.1f} s ({change_lower:+.1f} to {change_upper:+.1f}).".format(
            **found.summary["journey_seconds"]
        )
    )
    print(
        "{stranded_trips:,.0f} of {trips:,.0f} trips are stranded, with no path.".format(
            **found.summary
        )
    )
    print(
        "Crowding and changes in demand are not modelled.",
        f"Wrote {out}." if out else "For the tables, pass --out.",
    )
