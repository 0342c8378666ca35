"""From the inputs to a posterior, and to the blocks that sample it."""

from taproute.backends import select_backend
from taproute.errors import InputError
from taproute.fitting.inputs import Inputs
from taproute.model.choice.cells import gather_cells
from taproute.model.posterior import Likelihood
from taproute.plugins import Block
from taproute.sampling.schedule import check_schedule
from taproute.tables.encodings import stated_encoding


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
