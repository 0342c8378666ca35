"""`taproute shares`: how one pair's passengers divide between its paths."""

import taproute
from taproute.cli.options import RunFolder, Station
from taproute.cli.printing import print_table


def shares(run: RunFolder, origin: Station, destination: Station) -> None:
    """Show how one pair's passengers divide between its paths over the day."""
    table = taproute.shares(run, origin, destination)
    routes = dict(table.select("path", "route").rows())
    for path, route in routes.items():
        print(f"path {path}: {route}")
    rows = [["share (95% interval)", *(f"path {path}" for path in routes)]]
    for (interval,), interval_shares in table.group_by("interval", maintain_order=True):
        row = [interval]
        for mean, lower, upper in interval_shares.select("mean", "lower", "upper").rows():
            row.append(f"{mean:.0%} ({lower:.0%} to {upper:.0%})")
        rows.append(row)
    print_table(rows)
