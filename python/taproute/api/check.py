"""`check`: every input validated, with no sampling."""

import os
from contextlib import ExitStack
from typing import Any

from taproute.errors import NoUsableTripsError
from taproute.fitting.binding import bind, checked_blocks
from taproute.fitting.inputs import Inputs
from taproute.spec.spec import SpecLike, as_spec
from taproute.tables.writing import appending, new_file

_TRIPS_TO_TRY = 1000


def check(
    spec: SpecLike, *, rejected: str | os.PathLike[str] | None = None, overwrite: bool = False
) -> dict[str, Any]:
    """Reads and validates everything that `fit` would, and returns the facts and the ledger.

    `rejected` names a CSV file for each rejected row's number and reason. It is written even if no
    row is kept.
    """
    resolved, failure = as_spec(spec), None
    with ExitStack() as stack:
        add = (
            stack.enter_context(appending(stack.enter_context(new_file(rejected, overwrite))))
            if rejected
            else id
        )
        try:
            inputs = Inputs.load(resolved, add)
        except NoUsableTripsError as error:
            failure = error
    if failure:
        raise failure
    # Only outside evidence needs every trip in order to be checked.
    checked_blocks(bind(inputs, most_trips=None if resolved.evidence else _TRIPS_TO_TRY))
    return inputs.facts
