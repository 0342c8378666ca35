"""The cost table: all that a likelihood needs to know of the costs."""

from dataclasses import dataclass

from taproute.arrays import Floats
from taproute.plugins import ChoiceModel, Variances

# The table's channels.
MEAN = 0
VARIANCE = 1
FIRST_ATTRIBUTE = 2
"""From here on, there is an attribute for each utility term that depends on costs."""


@dataclass(frozen=True)
class CostTable:
    """What each cost adds to a path's mean, variance and attributes, and the law of its time."""

    values: Floats
    """[interval, cost, channel]"""
    law: Floats
    """[part, field], as in `taproute.model.travel_time.law_parts`."""
    slope: Floats
    """[interval, cost]: each cost's derivative in the latent sum that it is made from."""
    variances: Variances
    """The variance channel again, with its derivatives."""
    choice: ChoiceModel
    """The choice model, with any learned options filled in."""
