"""`check`: every input validated, with no sampling."""

from typing import Any

from taproute.backends import select_backend
from taproute.errors import InputError
from taproute.model.cells import gather_cells
from taproute.model.likelihood import Likelihood
from taproute.sampling.block import Block
from taproute.sampling.schedule import check_schedule
from taproute.spec.spec import SpecLike, as_spec
from taproute.workflows.inputs import Inputs


def bind(inputs: Inputs, threads: int = 1) -> Likelihood:
    sampler = inputs.model.spec.sampler
    backend = select_backend(sampler.backend, threads, sampler.precision == "single")
    fitted = inputs.trips.subset(~inputs.held_out)
    return Likelihood(inputs.model, gather_cells(inputs.model, fitted), backend)


def checked_blocks(likelihood: Likelihood) -> list[Block]:
    spec = likelihood.model.spec
    try:
        blocks = spec.sampler.build(likelihood)
        check_schedule(blocks, likelihood.model.variables)
    except InputError as error:
        raise spec._fault("sampler", str(error)) from None
    return blocks


def check(spec: SpecLike) -> dict[str, Any]:
    """Reads and validates everything that `fit` would, and returns the facts and the ledger."""
    inputs = Inputs.load(as_spec(spec))
    checked_blocks(bind(inputs))
    return inputs.facts()
