"""The rules that blocks must keep: which variables each may change, and in what order they run."""

from collections.abc import Sequence

import numpy as np

from taproute.arrays import State
from taproute.errors import InputError
from taproute.plugins import Block


def apply_update(block: Block, values: State, state: State) -> State:
    """A new state that holds the values which a block returned, if it may change them all."""
    allowed = (*block.owns, *block.also_moves)
    foreign = [name for name in values if name not in allowed]
    if foreign:
        raise RuntimeError(f"The block {block.name!r} changed {foreign}, which it does not own.")
    # Sums depend on the order in memory, which must be the same when read back from a checkpoint.
    return state | {name: np.asarray(value, order="C") for name, value in values.items()}


def check_schedule(blocks: Sequence[Block], variables: Sequence[str]) -> None:
    """Raises an `InputError` unless the blocks make a valid sweep over the model's variables."""
    auxiliaries = [name for block in blocks if block.auxiliary for name in block.owns]
    needed = [name for block in blocks for name in block.needs]
    _check_ownership(blocks, [*variables, *auxiliaries, *needed])
    _check_order(blocks)
    _check_also_moves(blocks, variables)


def _check_ownership(blocks: Sequence[Block], variables: Sequence[str]) -> None:
    """Each variable must have exactly one owner, and no block may own anything else."""
    owned = [name for block in blocks for name in block.owns]
    for variable in dict.fromkeys([*variables, *owned]):
        owners = [block.name for block in blocks if variable in block.owns]
        if variable not in variables:
            problem = f"the block {owners[0]!r} owns {variable!r}, which is not in the model"
        elif not owners:
            problem = f"no block owns the variable {variable!r}"
        elif len(owners) > 1:
            problem = f"the variable {variable!r} is owned by {' and '.join(map(repr, owners))}"
        else:
            continue
        raise InputError(f"{problem}. Give each variable to exactly one block.")


def _check_order(blocks: Sequence[Block]) -> None:
    """A variable that a block sums out is stale, and no block may need it until it is redrawn.

    See van Dyk and Park (2008), "Partially collapsed Gibbs samplers: theory and methods".
    """
    summed_out_by: dict[str, str] = {}
    # Twice round, as the end of one sweep leads into the next.
    for block in [*blocks, *blocks]:
        for name in block.needs:
            if name in summed_out_by:
                owner = next(other.name for other in blocks if name in other.owns)
                raise InputError(
                    f"the block {block.name!r} conditions on {name!r}, which "
                    f"{summed_out_by[name]!r} has summed out since the last draw, so the chain "
                    f"would miss the posterior. Put the block {owner!r} between the two."
                )
        for name in block.sums_out:
            summed_out_by[name] = block.name
        for name in block.owns:
            summed_out_by.pop(name, None)


def _check_also_moves(blocks: Sequence[Block], variables: Sequence[str]) -> None:
    """Whatever a block moves besides what it owns must be in the model."""
    for block in blocks:
        unknown = [name for name in block.also_moves if name not in variables]
        if unknown:
            raise InputError(
                f"the block {block.name!r} moves {unknown[0]!r}, which is not in the model. "
                "Remove the block."
            )
