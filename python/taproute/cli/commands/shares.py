import taproute
from taproute.cli.options import RunFolder, Station
from taproute.cli.printing import print_table


def shares(run: RunFolder, origin: Station, destination: Station) -> None:
    """Show how one pair's passengers divide between its paths over the day."""
    table = taproute.shares(run, origin, destination)
    routes = dict(table.select("path", "route").rows())
    for path, route in routes.items():
        print(f"path {path}: {route}")
    rows = [
        [
            interval,
            *(
                f"{m:.0%} ({low:.0%} to {high:.0%})"
                for m, low, high in own.select("mean", "lower", "upper").rows()
            ),
        ]
        for (interval,), own in table.group_by("interval", maintain_order=True)
    ]
    print_table([["share (95% interval)", *(f"path {path}" for path in routes)], *rows])
