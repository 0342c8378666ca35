"""The derivatives of a railway's cost table in its quantities. `railway` has the formulas.

For a queue whose patterns have the total frequency F and the usual wait w0,

    d w0 / d F = -4 F w0^3
    d f_p / d (p's headway in per cent) = -f_p^2 / (100 times p's frequency at the prior's centre)

Gradients use these in every interval. The metric uses their averages over some intervals.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from taproute.arrays import Floats
from taproute.model.costs.table import FIRST_ATTRIBUTE, MEAN, VARIANCE, CostTable
from taproute.model.railway.railway import EXTRA_SPREAD, PER_CENT, Railway, Running


class Slopes(NamedTuple):
    """Derivatives in the quantities, averaged over some intervals. Each is [cost, quantity]."""

    seconds: sparse.csr_array
    movement: sparse.csr_array
    usual_wait: sparse.csr_array
    variance: sparse.csr_array


def pull_back_table(
    railway: Railway,
    table: CostTable,
    wait_weights: Floats,
    grad_values: Floats,
    grad_movement: Floats,
) -> tuple[Floats, float]:
    """The gradients in the quantities and in log sigma_wait.

    `grad_movement` is [interval, cost], and already holds all that acts through a cost's movement.
    """
    assert table.running
    structure = railway.structure
    grad_variance = grad_values[..., VARIANCE]
    grad_usual_wait = np.zeros_like(grad_movement)
    for channel, weights in enumerate(wait_weights.T, start=FIRST_ATTRIBUTE):
        if weights.any():
            grad_usual_wait += grad_values[..., channel] * weights
    grad_log_wait_sd = 2 * table.wait_variance * (grad_variance @ structure.in_queue)
    of_waits = _pull_back_waits(
        railway,
        table.running,
        grad_wait=grad_values[..., MEAN] @ structure.in_queue,
        grad_usual_wait=grad_usual_wait @ structure.in_queue,
        grad_log_wait_sd=grad_log_wait_sd,
    )
    grad_log_movement_sd = (2 * grad_variance * table.variances.value) @ structure.in_movement
    grad_scatter = grad_log_movement_sd @ structure.movement_scatter / PER_CENT
    grad_quantities = np.hstack([grad_movement @ structure.in_movement, *of_waits, grad_scatter])
    return grad_quantities, float(grad_log_wait_sd.sum())


def pull_back_seconds(railway: Railway, running: Running, grad_seconds: Floats) -> Floats:
    """The gradient in the quantities of something that depends on the costs' means alone."""
    structure = railway.structure
    grad_wait = grad_seconds @ structure.in_queue
    nothing = np.zeros_like(grad_wait)
    of_waits = _pull_back_waits(railway, running, grad_wait, nothing, nothing)
    grad_scatter = np.zeros((len(grad_seconds), structure.movement_scatter.shape[1]))
    return np.hstack([grad_seconds @ structure.in_movement, *of_waits, grad_scatter])


def _pull_back_waits(
    railway: Railway,
    running: Running,
    grad_wait: Floats,
    grad_usual_wait: Floats,
    grad_log_wait_sd: Floats,
) -> tuple[Floats, Floats, Floats]:
    """From [interval, queue] gradients, those in the headways, extra waits and irregularities."""
    structure = railway.structure
    through_mean = grad_wait * running.wait_slope
    through_sd = grad_log_wait_sd * running.log_scale_slope
    grad_total = (through_mean + through_sd + grad_usual_wait) * _wait_by_total(railway, running)
    return (
        (grad_total @ structure.queue_patterns) * _frequency_by_headway(railway, running),
        (through_mean + EXTRA_SPREAD * through_sd) @ structure.on_track,
        through_sd @ structure.queue_lines,
    )


def slopes_at(railway: Railway, table: CostTable, weights: Floats) -> Slopes:
    """The derivatives at this table, averaged over the intervals with these weights."""
    assert table.running
    structure = railway.structure
    running = table.running
    queue, pattern = structure.queue_patterns.nonzero()
    wait_by_headway = _wait_by_total(railway, running)[:, queue]
    wait_by_headway *= _frequency_by_headway(railway, running)[:, pattern]

    def placed(split: int, by_one_sort: sparse.csr_array) -> sparse.csr_array:
        """Widens derivatives in the quantities that start at this split to all the quantities."""
        start = railway.splits[split]
        return by_one_sort @ sparse.eye_array(by_one_sort.shape[1], railway.size, k=start)

    def through_usual_wait(by_usual_wait: Floats) -> sparse.csr_array:
        slope = weights @ (by_usual_wait[:, queue] * wait_by_headway)
        by_headway = sparse.csr_array((slope, (queue, pattern)), structure.queue_patterns.shape)
        return placed(0, structure.in_queue @ by_headway)

    def through(split: int, by_input: Floats, inputs: sparse.csr_array) -> sparse.csr_array:
        """`inputs` is [queue, quantity of one sort], and adds up to what `by_input` is in."""
        return placed(split, structure.in_queue @ sparse.diags_array(weights @ by_input) @ inputs)

    movement = structure.in_movement @ sparse.eye_array(len(structure.movements), railway.size)
    seconds = movement + through_usual_wait(running.wait_slope)
    seconds += through(1, running.wait_slope, structure.on_track)

    by_wait = 2 * table.wait_variance * running.log_scale_slope
    by_log_sd = sparse.diags_array(2 * weights @ table.variances.value)
    variance = sparse.diags_array(weights @ table.variances.by_cost) @ movement
    variance += through_usual_wait(by_wait)
    variance += through(1, EXTRA_SPREAD * by_wait, structure.on_track)
    variance += through(2, by_wait, sparse.csr_array(structure.queue_lines))
    variance += placed(3, by_log_sd @ structure.in_movement @ structure.movement_scatter / PER_CENT)
    return Slopes(seconds, movement, through_usual_wait(np.ones_like(by_wait)), variance)


def _wait_by_total(railway: Railway, running: Running) -> Floats:
    """[interval, queue]: d w0 / d F. It is 0 where no train runs."""
    total = running.frequency @ railway.structure.queue_patterns.T
    return -4 * total * running.usual_wait**2 * running.usual_wait


def _frequency_by_headway(railway: Railway, running: Running) -> Floats:
    """[interval, pattern]"""
    usual = PER_CENT * railway.timetable.frequency
    return np.divide(-(running.frequency**2), usual, out=np.zeros_like(usual), where=usual > 0)
