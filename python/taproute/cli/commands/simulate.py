import taproute
from taproute.cli.options import Out, Overwrite, SpecFile


def simulate(spec: SpecFile, out: Out, overwrite: Overwrite = False) -> None:
    """Draw trips from the spec's model, and write them with the truth behind them."""
    written = taproute.simulate(spec, out, overwrite=overwrite)
    print(f"Wrote {out / 'trips.csv'} and {out / 'truth'}. To fit them:")
    print(f"  taproute fit {written} --out RUN")
