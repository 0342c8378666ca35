"""`fit`: a spec in, a run folder out."""

import os
import shutil
import tempfile
import weakref

from taproute.fitting.pipeline import fit_spec
from taproute.run.folder import Run
from taproute.spec.spec import Spec, SpecLike, as_spec


def fit(
    spec: SpecLike,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = True,
) -> Run:
    """Fits the spec's model to its trips.

    With `resume`, it goes on with an interrupted run, or adds draws to a finished one.
    Without `out`, the run lives in a temporary folder for as long as the returned object does.
    """
    resolved = as_spec(spec)
    if out is None:
        return _fit_in_temporary_folder(resolved, progress)
    return fit_spec(resolved, out, overwrite, resume, progress)


def _fit_in_temporary_folder(spec: Spec, progress: bool) -> Run:
    """Fits into a folder that is removed when the returned run is garbage-collected."""
    folder = tempfile.mkdtemp(prefix="taproute-")
    try:
        run = fit(spec, folder, progress=progress)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(run, shutil.rmtree, folder, ignore_errors=True)
    return run
