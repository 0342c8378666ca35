"""`taproute study`: the paper's simulation study on any network."""

from pathlib import Path
from typing import Annotated

import typer

import taproute
from taproute.cli.options import Out, Overwrite, Quiet
from taproute.cli.printing import print_mixing, print_recovery, print_verdict


def study(
    network: Annotated[Path, typer.Argument(metavar="NET", help="A network folder.")],
    out: Out,
    trips: Annotated[int, typer.Option(help="Trips to simulate.")] = 4_000_000,
    sampler: Annotated[
        list[str] | None, typer.Option(help="Repeat for several.", show_default="hmc and gibbs")
    ] = None,
    warmup: Annotated[int, typer.Option(help="Sweeps discarded per chain.")] = 100,
    draws: Annotated[
        int | None, typer.Option(help="Sweeps kept per chain.", show_default="until converged")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the truth and the chains.")] = 1,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Run the paper's simulation study: simulate with its true values, then fit and score."""
    summaries = taproute.study(
        network,
        out,
        trips=trips,
        samplers=sampler or ("hmc", "gibbs"),
        warmup=warmup,
        draws=draws,
        seed=seed,
        overwrite=overwrite,
        progress=not quiet,
    )
    for kind, summary in summaries.items():
        print(f"\n{kind}: {summary['timings']['total_seconds']:.0f} s, in {out / kind}")
        print_recovery(summary)
        print_mixing(summary)
        print_verdict(summary)
