import taproute
from taproute.cli.options import Out, Overwrite, Quiet, SpecFile
from taproute.cli.printing import print_run


def fit(spec: SpecFile, out: Out, overwrite: Overwrite = False, quiet: Quiet = False) -> None:
    """Infer routes, costs and link flows from trips, and write a run folder."""
    print_run(taproute.fit(spec, out, overwrite=overwrite, progress=not quiet), out)
