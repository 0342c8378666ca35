"""`check`: every input validated, with no sampling."""

import os
from typing import Any

from taproute.errors import NoUsableTripsError
from taproute.fitting.binding import bind, checked_blocks
from taproute.fitting.inputs import Inputs
from taproute.spec.spec import Spec, SpecLike, as_spec
from taproute.tables.writing import appending, new_file

_TRIPS_TO_TRY = 1000


def check(
    spec: SpecLike, *, rejected: str | os.PathLike[str] | None = None, overwrite: bool = False
) -> dict[str, Any]:
    """Reads and validates everything that `fit` would, and returns the facts and the ledger.

    `rejected` names a CSV file for each rejected row's number and reason. It is written even if no
    row is kept.
    """
    resolved = as_spec(spec)
    if rejected:
        inputs = _load_and_list_rejected(resolved, rejected, overwrite)
    else:
        inputs = Inputs.load(resolved)
    # Only outside evidence needs every trip in order to be checked.
    checked_blocks(bind(inputs, most_trips=None if resolved.evidence else _TRIPS_TO_TRY))
    return inputs.facts


def _load_and_list_rejected(spec: Spec, out: str | os.PathLike[str], overwrite: bool) -> Inputs:
    """Loads the inputs, and writes the rejected rows to `out`."""
    with new_file(out, overwrite) as draft, appending(draft) as add_rejected:
        try:
            return Inputs.load(spec, add_rejected)
        except NoUsableTripsError as error:
            # It is raised once the file is in place, since the file says what went wrong.
            failure = error
    raise failure
