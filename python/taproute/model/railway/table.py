"""What a railway adds to the cost table.

The table's channels are first built from each cost's movement alone. Then, for a movement with the
scatter factor r, and a queue with the wait w, the usual wait w0 and the scale g,

    mean        += w
    variance     = r^2 variance + (sigma_wait g)^2
    attribute l += wait_weights[l] w0
"""

from taproute.arrays import Floats
from taproute.model.costs.table import FIRST_ATTRIBUTE, MEAN, VARIANCE
from taproute.model.railway.railway import Railway, Running
from taproute.plugins import Variances


def scattered(railway: Railway, running: Running, of_movements: Variances) -> Variances:
    """The variances of each cost's movement, multiplied by its scatter factor squared."""
    factor = (running.scatter**2).take(railway.structure.cost_movement, axis=1)
    return Variances(
        value=of_movements.value * factor,
        by_cost=of_movements.by_cost * factor,
        by_log_sigma=of_movements.by_log_sigma * factor,
    )


def add_waits(
    railway: Railway,
    running: Running,
    channels: list[Floats],
    wait_variance: Floats,
    wait_weights: Floats,
) -> None:
    """Adds the waits to a list of [interval, cost] channels."""
    channels[MEAN] = channels[MEAN] + railway.on_costs(running.wait)
    channels[VARIANCE] = channels[VARIANCE] + railway.on_costs(wait_variance)
    usual_wait = railway.on_costs(running.usual_wait)
    for channel, weights in enumerate(wait_weights.T, start=FIRST_ATTRIBUTE):
        if weights.any():
            channels[channel] = channels[channel] + usual_wait * weights
