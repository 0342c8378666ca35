"""`check`: every input validated, with no sampling."""

import os
from contextlib import ExitStack
from typing import Any

from taproute.backends import select_backend
from taproute.errors import InputError
from taproute.model.cells import gather_cells
from taproute.model.likelihood import Likelihood
from taproute.plugins import Block
from taproute.sampling.schedule import check_schedule
from taproute.spec.spec import SpecLike, as_spec
from taproute.tables.encodings import stated_encoding
from taproute.tables.writing import appending, new_file
from taproute.workflows.inputs import Inputs

_TRIPS_TO_TRY = 1000


def bind(inputs: Inputs, threads: int = 1, most_trips: int | None = None) -> Likelihood:
    spec = inputs.model.spec
    backend = select_backend(spec.sampler.backend, threads, spec.sampler.precision == "single")
    trips = inputs.fitted if most_trips is None else inputs.trips.subset(slice(most_trips))
    with stated_encoding(spec.data.encoding):
        return Likelihood(inputs.model, gather_cells(inputs.model, trips), backend)


def checked_blocks(likelihood: Likelihood) -> list[Block]:
    spec = likelihood.model.spec
    try:
        blocks = spec.sampler.build(likelihood)
        check_schedule(blocks, likelihood.model.variables)
    except InputError as error:
        raise spec._fault("sampler", str(error)) from None
    return blocks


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
        except InputError as error:
            if "no usable trips" not in str(error):
                raise
            failure = error
    if failure:
        raise failure
    # Only outside evidence needs every trip in order to be checked.
    checked_blocks(bind(inputs, most_trips=None if resolved.evidence else _TRIPS_TO_TRY))
    return inputs.facts
