"""`load`: a run folder, opened."""

import os

from taproute.run.folder import Run


def load(folder: str | os.PathLike[str]) -> Run:
    """Reopens a run folder."""
    return Run(folder)
