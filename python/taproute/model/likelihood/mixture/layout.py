"""All that the mixture's routines are built from."""

from dataclasses import dataclass

from taproute.arrays import Floats
from taproute.model.choice.cells import Cells, DistinctTimes
from taproute.network.paths.routing import Routing


@dataclass(frozen=True)
class CellLayout:
    """Cells with their travel times, and the costs that their paths use."""

    routing: Routing
    cells: Cells
    times: DistinctTimes
    fixed_attributes: Floats
    """[path, term]: the attributes that do not depend on costs."""
    gaussian: bool
    """Whether the law has one part, so that a one-path cell reduces to count, mean and scatter."""
