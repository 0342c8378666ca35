"""Checks that a list of blocks makes a valid sweep."""

from collections.abc import Sequence

from taproute.errors import InputError
from taproute.plugins import Block


def check_schedule(blocks: Sequence[Block], variables: Sequence[str]) -> None:
    auxiliaries = [name for block in blocks if block.auxiliary for name in block.owns]
    needed = [name for block in blocks for name in block.needs]
    _check_ownership(blocks, [*variables, *auxiliaries, *needed])
    _check_order(blocks)
    for block in blocks:
        for name in set(block.also_moves) - set(variables):
            raise InputError(
                f"the block {block.name!r} moves {name!r}, which is not in the model. "
                "Remove the block."
            )


def _check_ownership(blocks: Sequence[Block], variables: Sequence[str]) -> None:
    for variable in dict.fromkeys([*variables, *(name for block in blocks for name in block.owns)]):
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
    """A variable that a block sums out is stale until redrawn (van Dyk and Park 2008)."""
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
        summed_out_by |= dict.fromkeys(block.sums_out, block.name)
        for name in block.owns:
            summed_out_by.pop(name, None)
